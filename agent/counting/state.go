// Package counting is Kaaser and Lohmann's dynamic size counting protocol, which is also a
// phase clock ("Dynamic Size Counting in the Population Protocol Model", PODC 2024).
//
// Agents draw geometric random variables (GRVs) and spread the largest, which is about log2 n.
// A shared countdown makes them forget it and draw again, so the estimate follows a
// population that shrinks. [Protocol] is the paper's Algorithm 2, [Simplified] is Algorithm 1,
// [Synthetic] takes its coins from the scheduler, and [Authors] follows the authors' simulator.
//
// The estimate is not log2 n itself. It is the larger of two maxima of k·n draws, which is
// about log2 n + 6.5 at k = 16.
package counting

import (
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/agent/random"
)

// State holds an agent's four variables, under the paper's names.
type State struct {
	Time         uint32
	Interactions uint32
	Max          uint16
	LastMax      uint16
}

// scale is M, the maximum by which the phases are measured (Section 4.1).
func (s State) scale() uint32 { return uint32(max(s.Max, s.LastMax)) }

// constants is what every variant shares: the parameters, in the width of a state, and all
// that follows from them but the transition.
type constants struct {
	params                   Params
	tau1, tau2, tau3, backup uint32
	overestimate             uint16
}

func newConstants(p Params) (constants, error) {
	return constants{p, uint32(p.Tau1), uint32(p.Tau2), uint32(p.Tau3), uint32(p.Backup), uint16(p.Overestimate)}, p.validate()
}

func (c *constants) inExchange(s State) bool { return s.Time >= c.tau2*s.scale() }
func (c *constants) inReset(s State) bool    { return s.Time < c.tau3*s.scale() }

// resets is the condition that opens both algorithms. When it holds, u ticks.
func (c *constants) resets(u, v State) bool {
	return u.Time == 0 || // wrap-around
		c.inReset(u) && c.inExchange(v) || // reset → exchange
		!c.inExchange(u) && u.Max != v.Max // hold → exchange
}

// Params returns the protocol's constants.
func (c *constants) Params() Params { return c.params }

// Fresh returns the state of a newly added agent.
func (c *constants) Fresh() State { return State{Time: c.tau1, Max: 1, LastMax: 1} }

// Estimating returns the state of an agent at the start of a round with the given estimate,
// which must be from 1 to [Params.MaxEstimate].
func (c *constants) Estimating(estimate int) State {
	m := uint16(estimate) * c.overestimate
	return State{Time: c.tau1 * uint32(m), Max: m, LastMax: m}
}

// Arbitrary draws each variable uniformly from the range that it has under estimates up to limit.
func (c *constants) Arbitrary(limit int, rng *random.Stream) State {
	m := min(limit, c.params.MaxEstimate()) * c.params.Overestimate
	return State{
		Max:          uint16(1 + rng.IntN(m)),
		LastMax:      uint16(1 + rng.IntN(m)),
		Time:         uint32(rng.IntN(c.params.Tau1*m + 1)),
		Interactions: uint32(rng.IntN(c.params.Backup*m + 1)),
	}
}

// Output returns the estimate: the larger of max and lastMax, without the overestimation.
func (c *constants) Output(s State) float64 { return float64(s.scale()) / float64(c.overestimate) }

// Band is log2(kn) − 4 to log2(kn) + 10. The largest of kn GRVs falls below it with a chance
// of about e^−16, and above it about once in a thousand rounds.
func (c *constants) Band() agent.Band {
	logK := portable.Log2(float64(c.params.K))
	return agent.Band{Low: logK - 4, High: logK + 10}
}

// Hand returns an agent's place on the clock face.
func (c *constants) Hand(s State) (agent.Phase, float64) { return c.hand(s.Time, s.scale()) }

func (c *constants) hand(time, scale uint32) (agent.Phase, float64) {
	edges := [...]uint32{c.tau1 * scale, c.tau2 * scale, c.tau3 * scale, 0}
	phase := agent.Exchange
	for time < edges[phase+1] {
		phase++
	}
	from, to := float64(edges[phase]), float64(edges[phase+1])
	return phase, math.Max(0, (from-float64(time))/math.Max(1, from-to))
}

// Round returns the usual length of a round. The countdown starts at τ1·M, and since agents
// keep taking each other's higher values it falls by one only every 2.5 units or so.
func (c *constants) Round(s State) float64 { return 2.5 * float64(c.tau1) * float64(s.scale()) }

// Variables lists max, time, lastMax and interactions.
func (c *constants) Variables() []agent.Variable[State] {
	return []agent.Variable[State]{
		agent.Int("max", func(s *State) *uint16 { return &s.Max }),
		agent.Int("time", func(s *State) *uint32 { return &s.Time }),
		agent.Int("lastMax", func(s *State) *uint16 { return &s.LastMax }),
		agent.Int("interactions", func(s *State) *uint32 { return &s.Interactions }),
	}
}
