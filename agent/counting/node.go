package counting

import (
	"errors"
	"fmt"
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/portable"
)

// This file has the methods that package node asks for.

// The largest of m GRVs is log2 m + meanExcess on average. This is γ/ln 2 + 1/2, with Euler's γ.
const meanExcess = 0.5772156649015329/math.Ln2 + 0.5

// Constants names the parameters, on which all nodes must agree.
func (p *Protocol) Constants() string {
	c := p.params
	return fmt.Sprintf("k=%d,tau1=%d,tau2=%d,tau3=%d,backup=%d,overestimate=%d", c.K, c.Tau1, c.Tau2, c.Tau3, c.Backup, c.Overestimate)
}

// Estimate returns log2 n, with a standard error of about 2. Unlike Output, it takes off the offset that
// the largest of two rounds' k·n draws has: 6.3 at k = 16.
//
// There is none until lastMax holds the maximum of a round that has ended. Before that, the output is a
// newcomer's 1, or the largest of the few draws that have reached the agent. Nor is there one just after a reset,
// which may have come early. A maximum of m takes about m interactions to arrive, and an agent whose own
// draws were unusually small waits as if they had been twice the offset.
func (p *Protocol) Estimate(s State) (log2n float64, ok bool) {
	offset := portable.Log2(2*float64(p.params.K)) + meanExcess
	hasWaited := float64(s.Interactions) >= max(p.Output(s), 2*offset)
	return max(0, p.Output(s)-offset), s.LastMax > 1 && hasWaited
}

// Validate returns an error for a state that agents which all began as newcomers cannot reach.
//
// Time and interactions are held to the largest possible maximum, not to the agent's own. An agent takes
// the time of one with a larger maximum, and keeps its interactions when it adopts a smaller lastMax.
func (p *Protocol) Validate(s State) error {
	largest := agent.MaxGRV * uint32(p.overestimate)
	switch {
	case p.params == Params{}:
		return errors.New("the protocol has no constants: make it with counting.New")
	case !p.isMaximum(s.Max) || !p.isMaximum(s.LastMax):
		return fmt.Errorf("max and lastMax are %d and %d, but each is 1, or %d times a draw from 1 to %d", s.Max, s.LastMax, p.overestimate, agent.MaxGRV)
	case s.Time >= p.tau1*largest:
		return fmt.Errorf("the time is %d, but it stays below %d", s.Time, p.tau1*largest)
	case s.Interactions > p.backup*largest+1:
		return fmt.Errorf("there are %d interactions, but they are cleared at %d", s.Interactions, p.backup*largest+1)
	case s.Interactions == 0 && s != p.Fresh():
		return errors.New("an agent with no interactions differs from a newcomer")
	}
	return nil
}

// isMaximum reports whether m is a newcomer's maximum or a stored draw.
func (p *Protocol) isMaximum(m uint16) bool {
	draw := m / p.overestimate
	return m == 1 || m%p.overestimate == 0 && 1 <= draw && draw <= agent.MaxGRV
}
