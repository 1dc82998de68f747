package catalog

import (
	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler"
)

// A Clock tells roughly how many units agents have left until they tick. One goroutine at a time
// may use it.
type Clock interface {
	TimeLeft(state adversary.Values) float64
	// MostTimeLeft returns the most that any agent of a simulation has.
	MostTimeLeft(sim *scheduler.Simulation) float64
}

type typedClock[S comparable] struct {
	clock     agent.Clock[S]
	variables []agent.Variable[S]
	scratch   S
}

func (c *typedClock[S]) left(state S) float64 {
	const phases = 3
	phase, through := c.clock.Hand(state)
	return float64(c.clock.Round(state) * (phases - float64(phase) - through) / phases)
}

func (c *typedClock[S]) TimeLeft(state adversary.Values) float64 {
	for i, v := range c.variables {
		v.Set(&c.scratch, state[i])
	}
	return c.left(c.scratch)
}

func (c *typedClock[S]) MostTimeLeft(sim *scheduler.Simulation) float64 {
	most := 0.0
	for state := range scheduler.AllStates[S](sim) {
		most = max(most, c.left(state))
	}
	return most
}
