package sampler

import (
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/processor"
)

// Uniform draws every ordered pair of distinct agents with the same chance.
type Uniform struct{ persist.Nothing }

// Next implements [Sampler].
func (Uniform) Next(n int, rng *random.Stream) (Pair, error) {
	return processor.NextPair(rng, uint64(n), threshold(n)), nil
}

// Fill implements [Filler].
func (Uniform) Fill(pairs []Pair, n int, rng *random.Stream) {
	*rng = processor.FillPairs(pairs, *rng, uint64(n), threshold(n))
}

// threshold is 2^64 modulo the number of ordered pairs.
func threshold(n int) uint64 {
	ordered := uint64(n) * uint64(n-1)
	return -ordered % ordered
}
