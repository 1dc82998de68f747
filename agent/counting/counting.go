package counting

import "github.com/popemu/popemu/agent"

// Protocol is Algorithm 2, DynamicSizeCounting.
type Protocol struct{ constants }

// New returns Algorithm 2 with the given constants.
func New(params Params) (*Protocol, error) {
	c, err := newConstants(params)
	if err != nil {
		return nil, err
	}
	return &Protocol{c}, nil
}

// Interact applies Algorithm 2 to the initiator u. The agent ticks when the first block resets it.
func (p *Protocol) Interact(u, v State, coins agent.Coins) (State, bool) {
	grv := 0
	if p.draws(u, v) {
		grv = coins.GRV(p.params.K)
	}
	return p.transition(u, v, uint16(grv))
}

// draws reports whether the interaction needs GRV(k). It never needs two, because a reset
// clears the count that triggers a backup draw.
func (p *Protocol) draws(u, v State) bool {
	return p.resets(u, v) || u.Interactions > p.backup*u.scale()
}

// transition is Algorithm 2 as printed, with the value of GRV(k) given. Each block sees the
// changes of the one before.
func (p *Protocol) transition(u, v State, grv uint16) (next State, ticked bool) {
	stored := p.overestimate * grv

	// Lines 2 to 6: reset.
	ticked = p.resets(u, v)
	if ticked {
		u = State{Time: p.tau1 * uint32(max(u.Max, stored)), Interactions: 0, Max: stored, LastMax: u.Max}
	}
	// Lines 7 to 10: backup GRV generation.
	if u.Interactions > p.backup*u.scale() {
		u.Interactions = 0
		if grv > u.Max {
			u.Time, u.Max = p.tau1*uint32(stored), stored
		}
	}
	// Lines 11 and 12: exchange the maximum.
	if u.Max < v.Max && p.inExchange(u) && p.inExchange(v) {
		u.Time, u.Max, u.LastMax = p.tau1*uint32(v.Max), v.Max, v.LastMax
	}
	// Lines 13 and 14: exchange the last maximum, but not across the start of a round.
	if u.Max == v.Max && (!p.inExchange(u) || !p.inReset(v)) {
		u.LastMax = max(u.LastMax, v.LastMax)
	}
	// Line 15: countdown with higher value propagation. Time is positive here, or u had reset.
	u.Time, u.Interactions = max(u.Time, v.Time)-1, u.Interactions+1
	return u, ticked
}
