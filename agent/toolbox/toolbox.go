// Package toolbox has the small protocols from which size counting is built (Section 4.2 of
// Kaaser and Lohmann), so that each can be studied alone.
package toolbox

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// A Value is the state of a protocol with one variable, which is also its output.
type Value uint32

type oneValue struct{}

// Output returns the value.
func (oneValue) Output(s Value) float64 { return float64(s) }

// Variables lists the value.
func (oneValue) Variables() []agent.Variable[Value] {
	return []agent.Variable[Value]{agent.Int("value", func(s *Value) *Value { return s })}
}

// Arbitrary draws a value from 0 to limit.
func (oneValue) Arbitrary(limit int, rng *random.Stream) Value { return Value(rng.IntN(limit + 1)) }

// Epidemic spreads the largest value: (u, v) → (max{u, v}, v).
type Epidemic struct{ oneValue }

// Fresh returns 0, an agent that has not been reached.
func (Epidemic) Fresh() Value { return 0 }

// Source returns 1.
func (Epidemic) Source() Value { return 1 }

// Interact takes the larger value.
func (Epidemic) Interact(u, v Value, _ agent.Coins) (Value, bool) { return max(u, v), false }

// Enabled reports whether u would learn something.
func (Epidemic) Enabled(u, v Value) bool { return u < v }

// CHVP is countdown with higher value propagation: (u, v) → (max{u, v} − 1, v), down to 0.
type CHVP struct {
	oneValue
	// Top is the value of a source.
	Top Value
}

// Fresh returns 0.
func (CHVP) Fresh() Value { return 0 }

// Source returns Top.
func (p CHVP) Source() Value { return p.Top }

// Interact takes one less than the larger value.
func (CHVP) Interact(u, v Value, _ agent.Coins) (Value, bool) { return max(u, v, 1) - 1, false }

// Enabled reports whether u would change.
func (CHVP) Enabled(u, v Value) bool { return max(u, v, 1)-1 != u }

// CLVP is counting up with lower value propagation, the mirror image of [CHVP]:
// (u, v) → (min{u, v} + 1, v), up to Top.
type CLVP struct {
	oneValue
	// Top is the value of a fresh agent. It must be positive.
	Top Value
}

// Fresh returns Top.
func (p CLVP) Fresh() Value { return p.Top }

// Source returns 0.
func (CLVP) Source() Value { return 0 }

// Interact takes one more than the smaller value.
func (p CLVP) Interact(u, v Value, _ agent.Coins) (Value, bool) { return min(u, v, p.Top-1) + 1, false }

// Enabled reports whether u would change.
func (p CLVP) Enabled(u, v Value) bool { return min(u, v, p.Top-1)+1 != u }
