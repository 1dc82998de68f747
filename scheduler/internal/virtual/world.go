// Package virtual runs the agents of the async engine on a virtual clock.
//
// It drives the state machine of package machine, as the goroutines of package peers do. But messages and
// timers wait in one queue, and happen in the order of their times on the caller's goroutine. So a run
// depends on its seed alone, and takes no longer for a slow network.
package virtual

import (
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/calendar"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/wire"
)

type (
	member  = machine.Agent[agent.ID]
	message = machine.Message[agent.ID]
)

// lookAhead is how many letters before its arrival the memory for one is prefetched.
const lookAhead = 3

// A World is to agents on the virtual clock what a peers.Pool is to those on the wall clock, and that documents
// the methods which they share.
type World struct {
	// Soon is called with letters that are about to arrive, so that the caller can prefetch for them.
	Soon func(*wire.Letter)

	rules   machine.Rules
	places  int
	timeout time.Duration
	wire    *wire.Wire
	// roster is the engine's. It has an agent from after Join until after Leave.
	roster *step.Roster
	// These are by slot. Each member's state is in the list.
	members []member
	states  state.List

	now     time.Duration
	letters calendar.Calendar[wire.Letter]
	timers  timers
	held    *held // nil unless a delivery scheduler picks the steps

	announcements, received []machine.Announcement
	message                 message // the one being handled
}

// New returns a world with no agents.
func New(rules machine.Rules, places int, timeout time.Duration, w *wire.Wire, roster *step.Roster, now time.Duration) *World {
	members := make([]member, roster.Len())
	processor.AdviseHugePages(members)
	states := rules.Protocol.NewList(roster.Len())
	states.Resize(0)
	return &World{now: now, rules: rules, places: places, timeout: timeout, wire: w, roster: roster, members: members[:0], states: states}
}

// Now returns the time on the clock.
func (w *World) Now() time.Duration { return w.now }

// Join implements the pool's method.
func (w *World) Join(id agent.ID, s state.Ref, version uint64) {
	w.members = append(w.members, member{ID: id, Version: version})
	w.states.Append(s)
	from := len(w.members) - 1
	if w.members[0].State != w.states.At(0) { // the list has moved
		from = 0
	}
	for slot := from; slot < len(w.members); slot++ {
		w.members[slot].State = w.states.At(slot)
	}
}

// Leave implements the pool's method.
func (w *World) Leave(slot int) {
	a, last := &w.members[slot], len(w.members)-1
	for a.NextGiveUp(&w.message) {
		w.handle(a)
	}
	for wait := range a.Waits {
		w.timers.stop(wait.Timer)
	}
	*a = w.members[last]
	a.State = w.states.At(slot)
	w.states.Remove(slot)
	w.members[last] = member{}
	w.members = w.members[:last]
}

// Expect implements the pool's method.
func (w *World) Expect(pair agent.Pair) { w.prefetch(pair.Initiator) }

func (w *World) prefetch(slot int32) {
	processor.Prefetch(processor.Address(&w.members[slot]), 3)
	processor.Prefetch(w.states.At(int(slot)).Address(), 1)
}

// Introduce implements the pool's method.
func (w *World) Introduce(asker, peer int32, h *machine.Header) {
	w.IntroduceTo(asker, w.roster.ID(peer), h)
}

// IntroduceTo is Introduce for a peer that need not be present.
func (w *World) IntroduceTo(asker int32, peer agent.ID, h *machine.Header) {
	a := &w.members[asker]
	if a.Places() >= w.places {
		w.announcements = append(w.announcements, machine.Announcement{Exchange: h.Exchange, Agent: a.ID, Outcome: machine.Overflowed})
		return
	}
	w.message.Header, w.message.Peer = *h, peer
	w.message.Sent = w.now + 1 // 0 would mean that it is not timed
	w.take(a)
}

// Order implements the pool's method.
func (w *World) Order(slot int32, h machine.Header, s state.Ref) {
	w.message = message{Header: h}
	if !s.IsNil() {
		w.message.State = w.rules.Protocol.Clone(s)
	}
	w.take(&w.members[slot])
}

// Receive implements the pool's method. To wait is to move the clock on to the next message or timer.
func (w *World) Receive(wait bool) []machine.Announcement {
	if wait && len(w.announcements) == 0 && !w.next() {
		panic("the scheduler waits for agents to which nothing more can happen")
	}
	if len(w.announcements) == 0 {
		return nil
	}
	machine.Free(w.rules.Protocol, w.received)
	w.announcements, w.received = w.received[:0], w.announcements
	return w.received
}

func (w *World) next() bool {
	if w.held != nil {
		return w.takeOldest()
	}
	return w.Step(never)
}

// HasAnnouncements reports whether Receive would return some.
func (w *World) HasAnnouncements() bool { return len(w.announcements) > 0 }

// Close does nothing.
func (w *World) Close() {}

// Step lets the next message arrive or the next timer fire, and reports whether one is due by a time. If none
// is, it moves the clock there. A message comes before a timer of the same time.
func (w *World) Step(until time.Duration) bool {
	timeout := w.timers.next()
	by := parallel.Time(min(until, timeout))
	switch first := w.letters.FirstBy(by); {
	case first != nil && first.At <= by:
		w.now = time.Duration(first.At)
		l := first.Item
		w.letters.Drop(first)
		w.arrive(&l)
	case timeout <= until && timeout != never:
		w.now = timeout
		w.fire(w.timers.pop())
	default:
		if until != never {
			w.now = max(w.now, until)
		}
		return false
	}
	return true
}

func (w *World) arrive(l *wire.Letter) {
	w.wire.Record(l, w.now, false)
	m := &w.message
	m.Header, m.Peer, m.State = l.Header, l.From, l.State
	slot, present := w.roster.Slot(l.To)
	if next := w.letters.Soon(lookAhead); next != nil {
		if next.To < agent.ID(len(w.members)) { // it is a hint, which churn makes wrong for some
			w.prefetch(int32(next.To))
		}
		processor.Prefetch(next.State.Address(), 1)
		w.Soon(next)
	}

	why := machine.TimedOut
	if present && !l.InVain {
		if a := &w.members[slot]; !m.Kind.NeedsPlace() || a.Places() < w.places {
			w.take(a)
			return
		}
		why = machine.Overflowed
	}
	w.rules.Protocol.Free(&m.State)
	if wire.Bounce(&m.Header, why) {
		w.send(l.To)
	}
}

func (w *World) fire(t timer, number uint64) {
	slot, _ := w.roster.Slot(t.Agent) // its timers stop when it leaves
	w.message = message{Header: machine.Header{Kind: machine.Timeout, Exchange: t.Exchange, Version: number}}
	w.take(&w.members[slot])
}

// take gives an agent the message, and all that it can handle after that.
func (w *World) take(a *member) {
	w.handle(a)
	for a.NextHeld(&w.message) {
		w.handle(a)
	}
}

// handle gives the message to the machine, and does what that says.
func (w *World) handle(a *member) {
	m := &w.message
	w.announcements = append(w.announcements, machine.Announcement{})
	news := &w.announcements[len(w.announcements)-1]
	if w.held != nil {
		w.rules.Coins = w.held.coinsFor(m)
	}
	out := a.Handle(&w.rules, m, news)
	if news.Other = m.Peer; !out.Announces {
		w.announcements = w.announcements[:len(w.announcements)-1]
	} else if m.Sent != 0 && news.Side == machine.Asker && news.Version != 0 {
		news.Latency = max(w.now+1-m.Sent, 1)
	}
	w.timers.stop(out.Stop)
	if out.Start != nil {
		out.Start.Timer = w.timers.start(timer{w.now + w.timeout, a.ID, out.Start.Exchange})
	}
	if out.Sends {
		w.send(a.ID)
	}
	w.rules.Protocol.Free(&m.State)
}

// send sends the message to its Peer. The first copy takes its state.
func (w *World) send(from agent.ID) {
	m := &w.message
	l := wire.Letter{Header: m.Header, From: from, To: m.Peer, Left: w.now, State: m.State}
	for i, arrival := range w.wire.Send(&l) {
		if i > 0 && !l.State.IsNil() {
			l.State = w.rules.Protocol.Clone(l.State)
		}
		m.State = state.Ref{}
		w.post(arrival, &l)
	}
}

func (w *World) post(arrival time.Duration, l *wire.Letter) {
	if w.held != nil {
		w.held.letters = append(w.held.letters, *l)
		return
	}
	*w.letters.Add(parallel.Time(w.now), parallel.Time(arrival)) = *l
}
