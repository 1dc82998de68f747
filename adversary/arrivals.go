package adversary

import (
	"fmt"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Arrivals is a trickle of fresh agents, as a Poisson process. Nobody leaves.
type Arrivals struct {
	persist.Nothing
	parallel.Window
	// Rate is the arrivals per unit of time.
	Rate float64
}

// Act implements [Adversary].
func (a Arrivals) Act(now parallel.Time, pop Population, rng *random.Stream) (parallel.Time, error) {
	return during(a.Window, "trickle", now, pop, func() (next parallel.Time, err error) {
		if now > a.At {
			_, err = pop.Join()
		}
		return poisson(a.Window, now, a.Rate, rng), err
	})
}

// Change adds By fresh agents at one time or, if By is negative, removes that many.
type Change struct {
	persist.Nothing
	At   parallel.Time
	By   int
	Pick Pick
}

// Act implements [Adversary].
func (c Change) Act(now parallel.Time, pop Population, rng *random.Stream) (parallel.Time, error) {
	return strikes(parallel.Window{At: c.At}, 0, fmt.Sprintf("%+d agents", c.By), now, pop, func() error {
		return resize(pop, max(0, pop.Len()+c.By), c.Pick, rng)
	})
}
