package adversary

import (
	"fmt"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Resize is the paper's adversary: at one time it adds fresh agents, or removes some, until
// To are present.
type Resize struct {
	persist.Nothing
	At   parallel.Time
	To   int
	Pick Pick
}

// Act implements [Adversary].
func (r Resize) Act(now parallel.Time, pop Population, rng *random.Stream) (parallel.Time, error) {
	return strikes(parallel.Window{At: r.At}, 0, fmt.Sprintf("resize to %d", r.To), now, pop, func() error {
		return resize(pop, r.To, r.Pick, rng)
	})
}

func resize(pop Population, to int, pick Pick, rng *random.Stream) error {
	if counted, ok := pop.(Counted); ok {
		counted.LeaveMany(pop.Len()-to, pick, rng)
		return counted.JoinMany(to - pop.Len())
	}
	if to < pop.Len() {
		pick.remove(pop, pop.Len()-to, rng)
	}
	for pop.Len() < to {
		if _, err := pop.Join(); err != nil {
			return err
		}
	}
	return nil
}
