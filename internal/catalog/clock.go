package catalog

import (
	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler"
)

// A Clock tells roughly how many units agents have left until they tick. One goroutine at a time
// may use it.
type Clock interface {
	TimeLeft(values adversary.Values) float64
	// MostTimeLeft returns the most that any agent of a simulation has.
	MostTimeLeft(sim *scheduler.Simulation) float64
}

type clock struct {
	protocol *state.Protocol
	typed    typedCalls
	scratch  state.Ref
}

func (c *clock) left(s state.Ref) float64 {
	const phases = 3
	phase, through := c.protocol.Hand(s)
	return float64(c.protocol.Round(s) * (phases - float64(phase) - through) / phases)
}

func (c *clock) TimeLeft(values adversary.Values) float64 {
	c.protocol.SetValues(c.scratch, values)
	return c.left(c.scratch)
}

func (c *clock) MostTimeLeft(sim *scheduler.Simulation) float64 {
	most := 0.0
	c.typed.eachState(sim, func(s state.Ref) { most = max(most, c.left(s)) })
	return most
}
