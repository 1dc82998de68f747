package network

import (
	"slices"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Loss loses each copy of a message with probability P.
type Loss struct {
	persist.Nothing
	P float64
}

// Route implements [Fault].
func (l Loss) Route(_ Message, delays []parallel.Time, rng *random.Stream) []parallel.Time {
	kept := delays[:0]
	for _, d := range delays {
		if rng.Float64() >= l.P {
			kept = append(kept, d)
		}
	}
	return kept
}

// Duplicate doubles each copy of a message with probability P.
type Duplicate struct {
	persist.Nothing
	P float64
}

// Route implements [Fault].
func (d Duplicate) Route(_ Message, delays []parallel.Time, rng *random.Stream) []parallel.Time {
	for _, delay := range delays {
		if rng.Float64() < d.P {
			delays = append(delays, delay)
		}
	}
	return delays
}

// Delay holds up each copy of a message for a random number of units. The state that it
// carries goes stale meanwhile, and later messages may overtake it.
type Delay struct {
	persist.Nothing
	Law random.Law
}

// Route implements [Fault].
func (d Delay) Route(_ Message, delays []parallel.Time, rng *random.Stream) []parallel.Time {
	// Drawing first and adding afterwards lets the processor overlap more draws.
	var draws [32]float64
	for some := range slices.Chunk(delays, len(draws)) {
		for i := range some {
			draws[i] = d.Law(rng)
		}
		lengthen(some, draws[:], 1)
	}
	return delays
}

// ExponentialDelay is a [Delay] with the law random.Exponential(Mean). It gives the same delays, and
// is faster because it draws many at once.
type ExponentialDelay struct {
	persist.Nothing
	Mean float64
}

// Route implements [Fault].
func (d ExponentialDelay) Route(_ Message, delays []parallel.Time, rng *random.Stream) []parallel.Time {
	var draws [64]float64
	for some := range slices.Chunk(delays, len(draws)) {
		exponentials(draws[:len(some)], rng)
		lengthen(some, draws[:], d.Mean)
	}
	return delays
}

// lengthen adds factor·draws[i] units to each delay.
func lengthen(delays []parallel.Time, draws []float64, factor float64) {
	for i, x := range draws[:len(delays)] {
		delays[i] = delays[i].Add(parallel.Units(float64(factor * x)))
	}
}
