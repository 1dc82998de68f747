package adversary

import (
	"math"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/agent/random"
)

// Oscillate makes the size follow a sine wave between Min and Max. It starts from the size
// that it finds, or the nearest one in range, on the way up.
type Oscillate struct {
	parallel.Window
	Min, Max int
	Period   parallel.Time
	// Step is the time between adjustments.
	Step parallel.Time
	Pick Pick
	// Saved is the phase at the start, in radians.
	persist.State[float64]
}

// Act implements [Adversary].
func (o *Oscillate) Act(now parallel.Time, pop Population, rng *random.Stream) (parallel.Time, error) {
	return strikes(o.Window, o.Step, "oscillation", now, pop, func() error {
		span := float64(o.Max - o.Min)
		if now == o.At && span > 0 {
			o.Saved = portable.Acos(1 - 2*min(1, max(0, float64(pop.Len()-o.Min)/span)))
		}
		turn := float64((now-o.At)%o.Period) / float64(o.Period)
		height := span * (1 - portable.Cos(o.Saved+float64(2*math.Pi*turn))) / 2
		// A height is often exactly halfway between two sizes, as in the middle of an odd span. Adding
		// a little more than 0.5 rounds those up, whatever the last bit of the cosine.
		return resize(pop, o.Min+int(math.Floor(height+0.5001)), o.Pick, rng)
	})
}

// Ramp changes the size linearly, from what it finds at At to To at Until.
type Ramp struct {
	parallel.Window
	To int
	// Step is the time between adjustments.
	Step parallel.Time
	Pick Pick
	// Saved is the size at the start.
	persist.State[int]
}

// Act implements [Adversary].
func (r *Ramp) Act(now parallel.Time, pop Population, rng *random.Stream) (parallel.Time, error) {
	if now == r.At {
		r.Saved = pop.Len()
	}
	if now >= r.At {
		done := float64(now-r.At) / float64(r.End()-r.At)
		if err := resize(pop, r.Saved+int(math.Round(done*float64(r.To-r.Saved))), r.Pick, rng); err != nil {
			return 0, err
		}
	}
	return strikes(r.Window, r.Step, "ramp", now, pop, func() error { return nil })
}
