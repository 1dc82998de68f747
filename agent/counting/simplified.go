package counting

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// Simplified is Algorithm 1, SimplifiedDynamicSizeCounting. It uses only max and time, and
// leaves the other two variables at zero. The paper's version has K = 1.
type Simplified struct{ constants }

// NewSimplified returns Algorithm 1 with the given constants. Backup is not used.
func NewSimplified(params Params) (*Simplified, error) {
	c, err := newConstants(params)
	if err != nil {
		return nil, err
	}
	return &Simplified{c}, nil
}

// Interact applies Algorithm 1 to the initiator u.
func (p *Simplified) Interact(u, v State, coins agent.Coins) (next State, ticked bool) {
	// Lines 1 to 6: reset.
	ticked = p.resets(u, v)
	if ticked {
		grv := p.overestimate * uint16(coins.GRV(p.params.K))
		u.Time, u.Max = p.tau1*uint32(max(u.Max, grv)), grv
	}
	// Lines 7 and 8: exchange the maximum.
	if u.Max < v.Max && p.inExchange(u) && p.inExchange(v) {
		u.Time, u.Max = p.tau1*uint32(v.Max), v.Max
	}
	// Line 9: update the time.
	u.Time = max(u.Time, v.Time) - 1
	return u, ticked
}

func simplify(s State) State { return State{Time: s.Time, Max: s.Max} }

// Fresh returns the state of a newly added agent.
func (p *Simplified) Fresh() State { return simplify(p.constants.Fresh()) }

// Estimating returns the state of an agent at the start of a round with the given estimate.
func (p *Simplified) Estimating(estimate int) State {
	return simplify(p.constants.Estimating(estimate))
}

// Arbitrary draws max and time uniformly.
func (p *Simplified) Arbitrary(limit int, rng *random.Stream) State {
	return simplify(p.constants.Arbitrary(limit, rng))
}

// Variables lists max and time.
func (p *Simplified) Variables() []agent.Variable[State] { return p.constants.Variables()[:2] }
