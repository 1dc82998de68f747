package peers

import (
	"fmt"
	"sync/atomic"

	"github.com/popemu/popemu/internal/state"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/processor"
)

// An address is how an agent is reached.
type address struct {
	// local is nil for an agent of another host.
	local *member
	Place
}

// A member is an agent of a pool. Others use its inbox, and the rest is its goroutine's alone.
//
// What would be local variables is kept here too. A goroutine's stack then stays at its first
// 2 kB, which is most of the memory of an agent.
type member struct {
	address
	inbox inbox
	// stack is roughly the top of the goroutine's stack. It serves only as a hint to the cache.
	stack atomic.Uintptr

	pool    *Pool
	state   state.Ref
	version uint64
	// handshake is the exchange that keeps the agent busy, or 0. If the agent is the peer in it,
	// promise is what it has announced.
	handshake uint64
	promise   *Announcement

	message Message // the one being handled
	news    Announcement
}

// run is the life of an agent. It returns when the inbox has been closed and emptied.
func (a *member) run() {
	defer a.pool.running.Done()
	open := true
	a.stack.Store(processor.Address(&open))
	for a.message, open = <-a.inbox.messages; open; a.message, open = <-a.inbox.messages {
		switch a.message.Kind {
		case Introduce:
			a.ask()
		case Request:
			a.answer()
		case Answer:
			a.takeAnswer()
		case Commit:
			a.commit()
		case Cancel:
			a.cancel()
		default:
			a.obey()
		}
		a.pool.protocol.Free(&a.message.State)
	}
	a.cancelAll()
}

// ask sends the request that an introduction calls for.
func (a *member) ask() {
	m := &a.message
	if a.handshake != 0 {
		a.inbox.release()
		a.announceEnd(Asker, Busy)
		return
	}
	if m.Mode == Handshake {
		a.handshake = m.Exchange
	}
	a.inbox.await(m.Exchange, a.pool.deadline(1))
	peer := m.Peer
	m.Kind, m.Peer, m.State, m.Version = Request, &a.address, a.pool.protocol.Clone(a.state), a.version
	a.pool.request(peer, m)
}

// answer handles a request.
func (a *member) answer() {
	m := &a.message
	asker, shown, version := m.Peer, a.pool.protocol.Clone(a.state), a.version
	m.Kind = Answer
	switch {
	case m.Mode == OneSided:
		a.inbox.release()
	case m.Mode == Racing:
		a.inbox.release()
		a.apply(Peer, true)
	case a.handshake != 0:
		a.inbox.release()
		m.Kind, m.Outcome = Cancel, Busy
	default:
		a.makePromise()
	}
	a.pool.protocol.Free(&m.State)
	m.Peer, m.State, m.Version = &a.address, shown, version
	a.pool.reply(asker, m)
}

// makePromise works out the peer's side of a handshake, and waits for the commit. That wait is
// the longer one, so that the asker gives up first.
func (a *member) makePromise() {
	if a.compute(Peer, true) {
		a.news.Report = Promised
	}
	a.handshake, a.promise = a.message.Exchange, a.pool.promises.Get().(*Announcement)
	*a.promise = a.news
	a.promise.State, a.promise.Seen = a.pool.protocol.Clone(a.news.State), a.pool.protocol.Clone(a.news.Seen)
	a.inbox.await(a.handshake, a.pool.deadline(2))
	a.pool.announcements.Add(&a.news)
}

// takeAnswer applies the asker's transition.
func (a *member) takeAnswer() {
	m := &a.message
	a.inbox.release()
	a.apply(Asker, m.Responds)
	if m.Mode == Handshake {
		peer := m.Peer
		a.handshake = 0
		m.Kind, m.Peer = Commit, &a.address
		a.pool.reply(peer, m)
	}
}

// commit keeps a promise, unless the agent has been overwritten since it made it.
func (a *member) commit() {
	if a.promise == nil || a.promise.Report != Promised || a.promise.Version != a.version+1 {
		a.message.Outcome = TimedOut
		a.cancel()
		return
	}
	a.inbox.release()
	a.news, *a.promise = *a.promise, Announcement{}
	a.news.Report = Ended
	a.become(a.news.State, a.news.Version)
	a.endHandshake()
	a.pool.announcements.Add(&a.news)
}

// cancel ends an exchange in which the agent has waited in vain.
func (a *member) cancel() {
	a.inbox.release()
	side := Asker
	if a.handshake == a.message.Exchange {
		if a.promise != nil {
			// The scheduler may have counted on the promise. Skipping its version says that it was broken.
			side = Peer
			a.version += 2
		}
		a.endHandshake()
	}
	a.announceEnd(side, a.message.Outcome)
}

func (a *member) endHandshake() {
	if a.promise != nil {
		a.promise.free(a.pool.protocol)
		a.pool.promises.Put(a.promise)
	}
	a.handshake, a.promise = 0, nil
}

// cancelAll ends the exchanges of an agent that has left. Nobody else uses its closed inbox.
func (a *member) cancelAll() {
	for _, reply := range a.inbox.awaited {
		a.message.Exchange, a.message.Outcome = reply.exchange, TimedOut
		a.cancel()
	}
}

// obey carries out the scheduler's orders.
func (a *member) obey() {
	orders := a.inbox.takeOrders()
	for i := range orders {
		a.message = orders[i]
		switch m := &a.message; {
		case m.Kind == Overwrite:
			a.become(m.State, m.Version)
		case m.Kind == Show:
			a.describe(Asker, Shown)
			a.pool.announcements.Add(&a.news)
		case a.handshake != 0:
			a.announceEnd(m.Side, Busy)
		default:
			a.apply(m.Side, m.Responds)
		}
		a.pool.protocol.Free(&a.message.State)
	}
}

// apply takes a transition against the state in the message, and announces that.
func (a *member) apply(side Side, responds bool) {
	if a.compute(side, responds) {
		a.become(a.news.State, a.news.Version)
	}
	if side == Asker && a.message.Sent != 0 {
		a.news.Latency = a.pool.now() - a.message.Sent
	}
	a.pool.announcements.Add(&a.news)
}

// compute puts the transition against the state in the message into the news, and reports whether
// the protocol got through it.
func (a *member) compute(side Side, responds bool) (ok bool) {
	defer a.catchPanic()
	m, news := &a.message, &a.news
	a.describe(side, Ended)
	news.Seen, news.SeenVersion = m.State, m.Version
	m.State = state.Ref{}
	if m.Peer != nil {
		news.Coins, news.Other = m.Coins, m.Peer.Agent
	}
	if coins := agent.NewCoins(a.pool.coins, m.Coins); responds {
		news.Ticked = a.pool.protocol.Respond(news.State, news.Seen, a.state, coins)
	} else {
		news.Ticked = a.pool.protocol.Interact(news.State, a.state, news.Seen, coins)
	}
	news.Version++
	return true
}

func (a *member) become(s state.Ref, version uint64) {
	a.pool.protocol.Copy(a.state, s)
	a.version = version
}

func (a *member) catchPanic() {
	if cause := recover(); cause != nil {
		a.news.Report, a.news.Cause = Panicked, new(fmt.Sprint(cause))
	}
}

// describe begins the news with the agent as it is.
func (a *member) describe(side Side, report Report) {
	news := &a.news
	*news = Announcement{}
	news.Exchange, news.Side, news.Report = a.message.Exchange, side, report
	news.Agent, news.State, news.Version = a.Agent, a.pool.protocol.Clone(a.state), a.version
}

func (a *member) announceEnd(side Side, outcome Outcome) {
	a.describe(side, Ended)
	a.news.Outcome = outcome
	a.pool.announcements.Add(&a.news)
}
