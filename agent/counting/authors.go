package counting

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// Authors has the rules of the simulator that made the paper's plots, which are not quite
// Algorithm 2. The comments mark each difference.
type Authors struct{ constants }

// NewAuthors returns the rules of the authors' simulator with the given constants.
func NewAuthors(params Params) (*Authors, error) {
	c, err := newConstants(params)
	if err != nil {
		return nil, err
	}
	return &Authors{c}, nil
}

// Phases scale with max alone, and the exchange phase excludes its lower end.
func (p *Authors) holdAt(s State) uint32   { return p.tau2 * uint32(s.Max) }
func (p *Authors) resetAt(s State) uint32  { return p.tau3 * uint32(s.Max) }
func (p *Authors) exchanging(s State) bool { return s.Time > p.holdAt(s) }

// Interact applies the rules to the initiator u.
func (p *Authors) Interact(u, v State, coins agent.Coins) (next State, ticked bool) {
	ticked = u.Time == 0 || u.Time <= p.resetAt(u) && p.exchanging(v) || u.Time < p.holdAt(u) && u.Max != v.Max
	if ticked {
		u = State{Max: p.overestimate * uint16(coins.GRV(p.params.K)), LastMax: u.Max}
		u.Time = p.tau1 * u.scale()
	}
	if u.Interactions > p.backup*u.scale() {
		u.Interactions = 0
		if grv := uint16(coins.GRV(p.params.K)); grv > u.Max {
			u.Max = p.overestimate * grv
			u.Time = p.tau1 * uint32(u.Max)
		}
	}
	// Adopting a maximum neither rewinds the clock nor copies lastMax.
	if u.Max < v.Max && p.exchanging(u) && p.exchanging(v) {
		u.Time, u.Max = p.resetAt(v), v.Max
	}
	if u.Max == v.Max && (!p.exchanging(u) || v.Time >= p.resetAt(v)) {
		u.LastMax = max(u.LastMax, v.LastMax)
	}
	u.Time, u.Interactions = max(u.Time, v.Time)-1, u.Interactions+1
	return u, ticked
}

// Fresh returns a new agent, whose time and interactions both start at τ3.
func (p *Authors) Fresh() State {
	return State{Time: p.tau3, Interactions: p.tau3, Max: 1, LastMax: 1}
}

// Arbitrary is the simulator's "estimate of 60" start, for a limit of 60.
func (p *Authors) Arbitrary(limit int, rng *random.Stream) State {
	s := p.constants.Arbitrary(limit, rng)
	top := p.params.Tau3 * min(limit, p.params.MaxEstimate()) * p.params.Overestimate
	s.Time, s.Interactions = uint32(rng.IntN(top+1)), uint32(rng.IntN(top+1))
	return s
}

// Output returns lastMax alone, as the paper's plots show it.
func (p *Authors) Output(s State) float64 { return float64(s.LastMax) / float64(p.overestimate) }

// Hand returns an agent's place on the clock face.
func (p *Authors) Hand(s State) (agent.Phase, float64) { return p.hand(s.Time, uint32(s.Max)) }
