package adversary

import (
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Replace is steady churn at a constant size. As a Poisson process, a random agent leaves and
// a fresh one joins.
type Replace struct {
	persist.Nothing
	parallel.Window
	// Rate is the replacements per agent per unit of time.
	Rate float64
}

// Act implements [Adversary].
func (r Replace) Act(now parallel.Time, pop Population, rng *random.Stream) (parallel.Time, error) {
	// A counted population is told at the window's edges. Of a window that is already over it is told nothing.
	if counted, ok := pop.(Counted); ok && r.At < r.End() && r.At <= now && now <= r.End() {
		counted.Replace(r.Rate, now < r.End())
	}
	return during(r.Window, "replacement", now, pop, func() (next parallel.Time, err error) {
		if now > r.At && r.Rate > 0 && pop.Len() > 0 {
			err = replaceOne(pop, rng)
		}
		return r.Notice(now, pop, rng), err
	})
}

func replaceOne(pop Population, rng *random.Stream) error {
	if counted, ok := pop.(Counted); ok {
		counted.LeaveMany(1, Random, rng)
	} else {
		pop.Leave(rng.IntN(pop.Len()))
	}
	_, err := pop.Join()
	return err
}

// Notice implements [Follower].
func (r Replace) Notice(now parallel.Time, pop Population, rng *random.Stream) parallel.Time {
	if _, ok := pop.(Counted); ok { // the population does the replacing, so only the window's edges matter
		return poisson(r.Window, now, 0, rng)
	}
	return poisson(r.Window, now, r.Rate*float64(pop.Len()), rng)
}
