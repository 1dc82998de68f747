package machine

import (
	"slices"

	"github.com/popemu/popemu/internal/state"
)

// A Stage says what an agent waits for in an exchange. Checkpoints store the values.
type Stage uint8

const (
	// Asking waits for an answer.
	Asking Stage = iota
	// Promising waits for a commit or an abort.
	Promising
	// Committed waits for the peer to be done.
	Committed
)

// A Wait is an exchange in which an agent expects a message. Each has a timer.
type Wait[A any] struct {
	// Header is that of the last message.
	Header
	Peer A
	// Timer is the driver's number for it.
	Timer uint64
	Stage Stage
}

func (w *Wait[A]) is(stage Stage) bool { return w != nil && w.Stage == stage }

type rest[A any] struct {
	waits []Wait[A]
	// held has the messages that the agent cannot handle yet, in order.
	held []Message[A]
}

func (a *Agent[A]) more() *rest[A] {
	if a.rest == nil {
		a.rest = &rest[A]{}
	}
	return a.rest
}

// dropEmptyRest spares each later message a miss of the cache.
func (a *Agent[A]) dropEmptyRest() {
	if len(a.rest.waits)+len(a.rest.held) == 0 {
		a.rest = nil
	}
}

// Waits yields the agent's waits, until one is added or removed.
func (a *Agent[A]) Waits(yield func(*Wait[A]) bool) {
	if a.first.Exchange != 0 && !yield(&a.first) {
		return
	}
	for i := 0; a.rest != nil && i < len(a.rest.waits); i++ {
		if !yield(&a.rest.waits[i]) {
			return
		}
	}
}

// IsWaiting reports whether the agent has any wait.
func (a *Agent[A]) IsWaiting() bool { return a.first.Exchange != 0 }

// Find returns the agent's wait in an exchange, or nil.
func (a *Agent[A]) Find(exchange uint64) *Wait[A] {
	if a.first.Exchange == exchange && exchange != 0 {
		return &a.first
	}
	for i := 0; a.rest != nil && i < len(a.rest.waits); i++ {
		if a.rest.waits[i].Exchange == exchange {
			return &a.rest.waits[i]
		}
	}
	return nil
}

func (a *Agent[A]) add(stage Stage, m *Message[A]) *Wait[A] {
	w := &a.first
	if w.Exchange != 0 {
		a.more().waits = append(a.more().waits, Wait[A]{})
		w = &a.rest.waits[len(a.rest.waits)-1]
	}
	w.Header, w.Peer, w.Timer, w.Stage = m.Header, m.Peer, 0, stage
	return w
}

// remove returns the wait's timer. The wait is then no longer one of that exchange.
func (a *Agent[A]) remove(w *Wait[A]) (timer uint64) {
	timer = w.Timer
	if w.Stage != Committed && (w.Mode == Handshake || w.Mode == Exclusive) {
		a.Busy = false
	}
	if a.rest == nil || len(a.rest.waits) == 0 {
		*w = Wait[A]{}
		return timer
	}
	last := len(a.rest.waits) - 1
	*w = a.rest.waits[last]
	a.rest.waits[last] = Wait[A]{}
	a.rest.waits = a.rest.waits[:last]
	a.dropEmptyRest()
	return timer
}

// Places returns how many places of its inbox the agent needs: one for each request or promise that
// awaits its reply, and one for each introduction or request that it holds back.
func (a *Agent[A]) Places() (places int) {
	if a.first.Exchange != 0 && a.first.Stage != Committed {
		places++
	}
	if a.rest == nil {
		return places
	}
	for i := range a.rest.waits {
		if a.rest.waits[i].Stage != Committed {
			places++
		}
	}
	for i := range a.rest.held {
		if a.rest.held[i].Kind.NeedsPlace() {
			places++
		}
	}
	return places
}

// mustHold reports whether a message has to wait. A delayed interaction would break a handshake.
func (a *Agent[A]) mustHold(k Kind) bool {
	return a.Paused && k < Overwrite || a.Busy && k == Deliver
}

func (a *Agent[A]) hold(m *Message[A]) {
	a.more().held = append(a.more().held, *m)
	m.State = state.Ref{}
}

// takeHeld moves the first held message that is wanted into m, and reports whether there is one.
func (a *Agent[A]) takeHeld(m *Message[A], wanted func(*Header) bool) bool {
	for i := 0; a.rest != nil && i < len(a.rest.held); i++ {
		if wanted(&a.rest.held[i].Header) {
			*m = a.rest.held[i]
			a.rest.held = slices.Delete(a.rest.held, i, i+1)
			a.dropEmptyRest()
			return true
		}
	}
	return false
}

// NextHeld moves the first held message that the agent can now handle into m, and reports whether there is
// one. The driver must ask after each message.
func (a *Agent[A]) NextHeld(m *Message[A]) bool {
	return a.rest != nil && !a.Paused && a.takeHeld(m, func(held *Header) bool { return !a.mustHold(held.Kind) })
}

// NextGiveUp makes m the order that ends one of the exchanges whose end the scheduler awaits from this agent, and
// reports whether there is one. The driver of an agent that leaves must carry them all out.
func (a *Agent[A]) NextGiveUp(m *Message[A]) bool {
	*m = Message[A]{Header: Header{Kind: GiveUp}}
	for w := range a.Waits {
		if w.Stage == Asking {
			m.Exchange = w.Exchange
		}
	}
	for _, held := range a.Held() {
		if held.Kind == Introduce || held.Kind == Deliver {
			m.Exchange = held.Exchange
		}
	}
	return m.Exchange != 0
}

// Held returns the messages that the agent holds back.
func (a *Agent[A]) Held() []Message[A] {
	if a.rest == nil {
		return nil
	}
	return a.rest.held
}

// Restore gives a new agent the waits and the held messages that a saved one had.
func (a *Agent[A]) Restore(waits []Wait[A], held []Message[A]) {
	for _, w := range waits {
		*a.add(w.Stage, &Message[A]{Header: w.Header}) = w
	}
	for i := range held {
		a.hold(&held[i])
	}
}
