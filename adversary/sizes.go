package adversary

import (
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Sizes follows a series of population sizes: Series[r] applies at time r·Step. A negative
// entry stands for a missing one, and keeps the size.
type Sizes struct {
	persist.Nothing
	Series []int
	Step   parallel.Time
	Pick   Pick
}

// Act implements [Adversary].
func (s Sizes) Act(now parallel.Time, pop Population, rng *random.Stream) (parallel.Time, error) {
	row := int(now / s.Step)
	if row >= len(s.Series) {
		return parallel.Never, nil
	}
	if s.Series[row] < 0 {
		return now.Add(s.Step), nil
	}
	return now.Add(s.Step), resize(pop, s.Series[row], s.Pick, rng)
}
