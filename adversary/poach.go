package adversary

import (
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Poach keeps removing the agents with the highest output.
type Poach struct {
	persist.Nothing
	parallel.Window
	// Count agents are taken each Every. If Every is zero, it strikes once.
	Count int
	Every parallel.Time
	// Refill adds a fresh agent for each one taken.
	Refill bool
}

// Act implements [Adversary].
func (p Poach) Act(now parallel.Time, pop Population, rng *random.Stream) (parallel.Time, error) {
	return strikes(p.Window, p.Every, "poaching", now, pop, func() error {
		before := pop.Len()
		Highest.remove(pop, p.Count, rng)
		if p.Refill {
			return resize(pop, before, Random, rng)
		}
		return nil
	})
}
