package stop

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/portable"
)

// Witnessed is a [Watch] that follows no changes. It keeps two agents, the witnesses, whose states
// show that the condition does not hold. Until one of them interacts it cannot come to hold, and
// that is so for about n/4 turns at a time.
type Witnessed[S comparable] struct {
	// refutes reports whether two agents' states, or one twice, rule the condition out among n agents.
	refutes  func(u, v S, n int) bool
	silent   bool
	size     func() int
	state    func(slot int) S
	slots    [2]int
	distinct map[S]int // kept to reuse its memory
}

// WitnessConsensus is [Consensus] with witnesses.
func WitnessConsensus[S comparable](p agent.Protocol[S]) *Witnessed[S] {
	return &Witnessed[S]{refutes: func(u, v S, _ int) bool { return u != v && p.Output(u) != p.Output(v) }}
}

// WitnessConverged is [Converged] with witnesses.
func WitnessConverged[S comparable](p agent.Protocol[S], band agent.Band) *Witnessed[S] {
	size, logN := 0, 0.0
	return &Witnessed[S]{refutes: func(_, v S, n int) bool {
		if n != size {
			size, logN = n, portable.Log2(float64(n))
		}
		output := p.Output(v)
		return outsideBand(output, logN, band)
	}}
}

// WitnessSilent is [Silent] with witnesses.
func WitnessSilent[S comparable](p agent.Silencer[S]) *Witnessed[S] {
	return &Witnessed[S]{silent: true, distinct: map[S]int{}, refutes: func(u, v S, _ int) bool { return p.Enabled(u, v) || p.Enabled(v, u) }}
}

// Bind gives the watch its way to look at the agents.
func (w *Witnessed[S]) Bind(size func() int, state func(slot int) S) { w.size, w.state = size, state }

// Join implements [Watch].
func (*Witnessed[S]) Join(S) {}

// Leave implements [Watch].
func (*Witnessed[S]) Leave(S) {}

// Change implements [Watch].
func (*Witnessed[S]) Change(_, _ S) {}

// IncludesMessages implements [Watch].
func (w *Witnessed[S]) IncludesMessages() bool { return w.silent }

// Holds implements [Watch]. It looks for other witnesses if the last are none any more.
func (w *Witnessed[S]) Holds() bool {
	n, a, b := w.size(), w.slots[0], w.slots[1]
	if n == 0 {
		return w.silent
	}
	if max(a, b) < n && (a != b || !w.silent) && w.refutes(w.state(a), w.state(b), n) {
		return false
	}
	// The search goes on from the last witness, so that it does not pass the same agents each time.
	first := b % n
	clear(w.distinct)
	anchor := w.state(first)
	previous, repeats := anchor, -1
	for i, slot := 0, first; i < n; i, slot = i+1, slot+1 {
		if slot == n {
			slot = 0
		}
		s := w.state(slot)
		if repeats++; s != previous {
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

// partner returns an agent so far with which one refutes the condition. For outputs the first will do.
func (w *Witnessed[S]) partner(anchor S, first int, s S, slot, n int) (other int, found bool) {
	if !w.silent {
		return first, w.refutes(anchor, s, n)
	}
	if other, known := w.distinct[s]; known {
		return other, w.refutes(s, s, n)
	}
	for earlier, other := range w.distinct {
		if w.refutes(earlier, s, n) {
			return other, true
		}
	}
	w.distinct[s] = slot
	return 0, false
}

// SafeTurns returns how many pairs there are up to and including the first with a witness.
func (w *Witnessed[S]) SafeTurns(pairs []agent.Pair) int {
	a, b := int32(w.slots[0]), int32(w.slots[1])
	for i, p := range pairs {
		if p.Initiator == a || p.Responder == a || p.Initiator == b || p.Responder == b {
			return i + 1
		}
	}
	return len(pairs)
}
