// Package machine is an agent's part in an exchange, as a pure state machine.
//
// [Agent.Handle] takes a message or a timeout, and says what to send, what to announce and which timer
// to set. It knows no channel, clock or goroutine. Package peers drives it with a goroutine an agent, and
// package virtual from one queue.
//
// The scheduler introduces one agent, the asker, to a peer. The asker sends a request, and the peer
// answers with the state that it has at that moment. The asker then takes its step, unless it has timed out.
//
// The handshake is a two-phase commit. The peer's answer is a promise, and the asker decides: it
// commits by taking its step, and aborts by timing out. A peer that has promised may do nothing else until it
// knows which, so it answers again after each timeout. The asker remembers a commit until the peer is done, and
// so replies to any other answer with an abort. Any message may be lost, late or doubled.
package machine

import (
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/state"
)

// Rules are what all agents of a run have in common.
type Rules struct {
	Protocol *state.Protocol
	// Coins is the stream from which the coins of the run's interactions derive.
	Coins random.Stream
}

// An Agent is the state of the machine. A is how its driver addresses agents.
type Agent[A any] struct {
	ID      agent.ID
	State   state.Ref
	Version uint64
	// Promise is the state that the agent has promised to take, or nil.
	Promise state.Ref
	Paused  bool
	// Busy says that it is in a handshake.
	Busy bool

	// first is its first wait, or has the exchange 0 if there is none. Few agents ever need the rest.
	first Wait[A]
	rest  *rest[A]
}

// An Output is what the driver must do after a message, in this order.
type Output[A any] struct {
	// Announces says to pass the announcement on to the scheduler.
	Announces bool
	// Sends says that the message has been turned into one to send.
	Sends bool
	// Stop, unless 0, is a timer that is no longer needed.
	Stop uint64
	// Start, if set, needs a new timer. The driver must put a number for it into its Timer, other than 0.
	Start *Wait[A]
}

// Handle takes one message. It may change the message, take its state, and fill in news.
func (a *Agent[A]) Handle(r *Rules, m *Message[A], news *Announcement) Output[A] {
	if a.mustHold(m.Kind) {
		a.hold(m)
		return Output[A]{}
	}
	w := a.Find(m.Exchange)
	switch m.Kind {
	case Introduce:
		return a.ask(r, m, news)
	case Request:
		return a.answer(r, m, news, w)
	case Answer:
		return a.takeAnswer(r, m, news, w)
	case Refuse:
		if w.is(Asking) {
			return a.fail(m.Outcome, news, w)
		}
	case Commit, Keep:
		return a.keepPromise(r, m, news, w)
	case Abort:
		if w.is(Promising) && w.Version == m.Version {
			return a.dropPromise(r)
		}
	case Done:
		if w.is(Committed) && w.Version == m.Version {
			return Output[A]{Stop: a.remove(w)}
		}
	case Timeout:
		if w != nil && w.Timer == m.Version {
			return a.timeOut(r, m, news, w)
		}
	case Deliver:
		a.take(r, m.Side, m.Responds, m, news)
		return Output[A]{Announces: true}
	default:
		return a.obey(r, m, news, w)
	}
	return Output[A]{}
}

// ask sends the request that an introduction calls for.
func (a *Agent[A]) ask(r *Rules, m *Message[A], news *Announcement) Output[A] {
	if a.Busy {
		*news = Announcement{Exchange: m.Exchange, Agent: a.ID, Outcome: Busy}
		return Output[A]{Announces: true}
	}
	m.Kind, m.Version = Request, a.Version
	if m.Mode == Racing || m.Mode == Handshake {
		m.State = r.Protocol.Clone(a.State)
	}
	a.Busy = m.Mode == Handshake || m.Mode == Exclusive
	return Output[A]{Sends: true, Start: a.add(Asking, m)}
}

// answer handles a request. w is the agent's wait in that exchange, if it has one.
func (a *Agent[A]) answer(r *Rules, m *Message[A], news *Announcement, w *Wait[A]) (out Output[A]) {
	if m.Mode == Handshake && a.Busy {
		m.Kind, m.Outcome = Refuse, Busy
		r.Protocol.Free(&m.State)
		return Output[A]{Sends: w == nil} // otherwise this is a copy of the request that it has answered
	}
	shown, version := r.Protocol.Clone(a.State), a.Version
	out.Sends, out.Announces = true, m.Mode == Racing || m.Mode == Handshake
	switch m.Mode {
	case Racing:
		a.take(r, Peer, true, m, news)
	case Handshake:
		out.Sends = a.compute(r, Peer, true, m, news)
	}
	m.Kind, m.State, m.Version = Answer, shown, version
	if m.Mode == Handshake && out.Sends {
		news.Report = Promised
		a.Promise, a.Busy = r.Protocol.Clone(news.State), true
		out.Start = a.add(Promising, m)
	}
	return out
}

// takeAnswer takes the asker's step if the agent still waits, and tells a peer under the handshake what it has decided.
func (a *Agent[A]) takeAnswer(r *Rules, m *Message[A], news *Announcement, w *Wait[A]) (out Output[A]) {
	if w.is(Asking) {
		a.take(r, Asker, m.Responds, m, news)
		out.Announces, out.Stop = true, a.remove(w)
		w = nil
		if m.Mode == Handshake && news.Report != Panicked {
			w = a.add(Committed, m)
			out.Start = w
		}
	}
	r.Protocol.Free(&m.State)
	m.Kind, out.Sends = Abort, m.Mode == Handshake
	if w.is(Committed) && w.Version == m.Version {
		m.Kind = Commit
	}
	return out
}

// keepPromise handles a commit. It may be one more copy, after the promise has been kept.
func (a *Agent[A]) keepPromise(r *Rules, m *Message[A], news *Announcement, w *Wait[A]) (out Output[A]) {
	if w.is(Promising) && w.Version == m.Version {
		r.Protocol.Copy(a.State, a.Promise)
		a.Version++
		out = a.dropPromise(r)
		*news = Announcement{Exchange: m.Exchange, Agent: a.ID, Side: Peer, Report: Kept}
		out.Announces = true
	}
	m.Kind, out.Sends = Done, m.Kind == Commit
	return out
}

// dropPromise frees the agent of its promise, if it has one.
func (a *Agent[A]) dropPromise(r *Rules) Output[A] {
	r.Protocol.Free(&a.Promise)
	for w := range a.Waits {
		if w.Stage == Promising {
			return Output[A]{Stop: a.remove(w)}
		}
	}
	return Output[A]{}
}

// timeOut gives up on a request. A promise or a commit is sent again.
func (a *Agent[A]) timeOut(r *Rules, m *Message[A], news *Announcement, w *Wait[A]) Output[A] {
	if w.Stage == Asking {
		return a.fail(TimedOut, news, w)
	}
	m.Header, m.Peer = w.Header, w.Peer
	if m.Kind = Commit; w.Stage == Promising {
		m.Kind, m.State = Answer, r.Protocol.Clone(a.State)
	}
	return Output[A]{Sends: true, Start: w}
}

// fail ends an exchange in which the agent has asked in vain.
func (a *Agent[A]) fail(why Outcome, news *Announcement, w *Wait[A]) Output[A] {
	*news = Announcement{Exchange: w.Exchange, Agent: a.ID, Outcome: why}
	return Output[A]{Announces: true, Stop: a.remove(w)}
}

// obey carries out one of the scheduler's orders.
func (a *Agent[A]) obey(r *Rules, m *Message[A], news *Announcement, w *Wait[A]) (out Output[A]) {
	switch m.Kind {
	case Overwrite: // the scheduler has seen to it that no promise was committed
		r.Protocol.Copy(a.State, m.State)
		a.Version = m.Version
		return a.dropPromise(r)
	case Show:
		*news = Announcement{Exchange: m.Exchange, Agent: a.ID, Report: Shown, State: r.Protocol.Clone(a.State), Version: a.Version}
		out.Announces = true
	case GiveUp:
		return a.giveUp(r, m, news, w)
	default:
		a.Paused = m.Kind == Pause
	}
	return out
}

// giveUp ends the agent's part in an exchange at once. An asker times out. A delayed interaction is taken, since
// the other agent takes it too; the scheduler has then seen to it that this one is in no open handshake.
func (a *Agent[A]) giveUp(r *Rules, m *Message[A], news *Announcement, w *Wait[A]) (out Output[A]) {
	switch {
	case w.is(Asking):
		return a.fail(TimedOut, news, w)
	case !a.takeHeld(m, func(held *Header) bool {
		return held.Exchange == m.Exchange && (held.Kind == Introduce || held.Kind == Deliver)
	}):
		return out
	case m.Kind == Introduce:
		*news = Announcement{Exchange: m.Exchange, Agent: a.ID, Outcome: TimedOut}
	default:
		out = a.dropPromise(r)
		a.take(r, m.Side, m.Responds, m, news)
	}
	out.Announces = true
	return out
}

// take takes a step against the state in a message.
func (a *Agent[A]) take(r *Rules, side Side, responds bool, m *Message[A], news *Announcement) {
	if a.compute(r, side, responds, m, news) {
		r.Protocol.Copy(a.State, news.State)
		a.Version = news.Version
	}
}

// compute puts that step into the news, and reports whether the protocol got through it.
func (a *Agent[A]) compute(r *Rules, side Side, responds bool, m *Message[A], news *Announcement) (ok bool) {
	*news = Announcement{}
	news.Exchange, news.Coins, news.Side, news.Agent = m.Exchange, m.Coins, side, a.ID
	news.State, news.Version = r.Protocol.Clone(a.State), a.Version
	news.Seen, news.SeenVersion = m.State, m.Version
	m.State = state.Ref{}

	defer news.catchPanic()
	if coins := agent.NewCoins(r.Coins, m.Coins); responds {
		news.Ticked = r.Protocol.Respond(news.State, news.Seen, a.State, coins)
	} else {
		news.Ticked = r.Protocol.Interact(news.State, a.State, news.Seen, coins)
	}
	news.Version++
	return true
}

func (a *Announcement) catchPanic() {
	if cause := recover(); cause != nil {
		a.Report, a.Cause = Panicked, new(fmt.Sprint(cause))
	}
}
