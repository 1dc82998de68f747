package stop

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
)

// Witnessed is a [Watch] that follows no changes. It keeps two agents, the witnesses, whose states
// show that the condition does not hold. Until one of them interacts it cannot come to hold, and
// that is so for about n/4 turns at a time.
type Witnessed struct {
	protocol *state.Protocol
	// refutes reports whether two agents' states rule the condition out among n agents.
	refutes func(u, v state.Ref, n int) bool
	// anyPair says that the witnesses must be two different agents, and that all pairs have to be tried.
	// Otherwise any agent will do as the first witness, also the second itself.
	anyPair bool
	size    func() int
	state   func(slot int) state.Ref
	slots   [2]int
	// seen has the distinct states of a search so far, and seenIn a slot for each.
	seen   *state.Set
	seenIn []int
}

// Bind gives the watch its way to look at the agents.
func (w *Witnessed) Bind(size func() int, stateIn func(slot int) state.Ref) {
	w.size, w.state, w.seen = size, stateIn, w.protocol.NewSet()
}

// Join implements [Watch].
func (*Witnessed) Join(state.Ref) {}

// Leave implements [Watch].
func (*Witnessed) Leave(state.Ref) {}

// Change implements [Watch].
func (*Witnessed) Change(_, _ state.Ref) {}

// Holds implements [Watch]. It looks for other witnesses if the last are none any more.
func (w *Witnessed) Holds() bool {
	n, a, b := w.size(), w.slots[0], w.slots[1]
	if n == 0 {
		return w.anyPair
	}
	if n == 1 && w.anyPair {
		return !w.protocol.ChangesAlone(w.state(0))
	}
	if max(a, b) < n && (a != b || !w.anyPair) && w.refutes(w.state(a), w.state(b), n) {
		return false
	}
	// The search goes on from the last witness, so that it does not pass the same agents each time.
	first := b % n
	for w.seen.Len() > 0 {
		w.seen.Remove(w.seen.Len() - 1)
	}
	w.seenIn = w.seenIn[:0]
	anchor := w.state(first)
	previous, repeats := anchor, -1
	for i, slot := 0, first; i < n; i, slot = i+1, slot+1 {
		if slot == n {
			slot = 0
		}
		s := w.state(slot)
		if repeats++; !w.protocol.Equal(s, previous) {
			previous, repeats = s, 0
		}
		if repeats > 1 { // a third equal state adds nothing
			continue
		}
		if other, found := w.partner(anchor, first, s, slot, n); found {
			w.slots = [2]int{other, slot}
			return false
		}
	}
	return true
}

// partner looks among the agents that the search has passed for one that refutes the condition
// together with the agent in a slot. The search began at the slot first, whose state is anchor.
func (w *Witnessed) partner(anchor state.Ref, first int, s state.Ref, slot, n int) (other int, found bool) {
	if !w.anyPair {
		return first, w.refutes(anchor, s, n)
	}
	number, added := w.seen.Add(s)
	if !added {
		return w.seenIn[number], w.refutes(s, s, n)
	}
	w.seenIn = append(w.seenIn, slot)
	for earlier := range number {
		if w.refutes(w.seen.At(earlier), s, n) {
			return w.seenIn[earlier], true
		}
	}
	return 0, false
}

// SafeTurns returns how many pairs there are up to and including the first with a witness.
func (w *Witnessed) SafeTurns(pairs []agent.Pair) int {
	a, b := int32(w.slots[0]), int32(w.slots[1])
	for i, p := range pairs {
		if p.Initiator == a || p.Responder == a || p.Initiator == b || p.Responder == b {
			return i + 1
		}
	}
	return len(pairs)
}
