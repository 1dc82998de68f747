package sampler

import (
	"math/bits"

	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Uniform draws every ordered pair of distinct agents with the same chance.
type Uniform struct{ persist.Nothing }

// Next implements [Sampler].
func (Uniform) Next(n int, rng *random.Stream) (Pair, error) {
	var pair [1]Pair
	*rng = fillPortably(pair[:], *rng, uint64(n), threshold(n))
	return pair[0], nil
}

// Fill implements [Filler].
func (Uniform) Fill(pairs []Pair, n int, rng *random.Stream) {
	*rng = fill(pairs, *rng, uint64(n), threshold(n))
}

// threshold is 2^64 modulo the number of ordered pairs.
func threshold(n int) uint64 {
	ordered := uint64(n) * uint64(n-1)
	return -ordered % ordered
}

// fillPortably draws pairs of slots below size, and returns the stream after them.
//
// One 64-bit word yields both agents: multiplying it by n and the remainder by n−1 gives the
// two digits of a bounded draw below n(n−1), and Lemire's rejection removes the bias.
func fillPortably(pairs []Pair, stream random.Stream, size, reject uint64) random.Stream {
	for i := 0; i < len(pairs); {
		stream = stream.Skip(1)
		u, rest := bits.Mul64(stream.Last(), size)
		v, rest := bits.Mul64(rest, size-1)
		if rest < reject {
			continue
		}
		if v >= u {
			v++
		}
		pairs[i] = Pair{Initiator: int32(u), Responder: int32(v)}
		i++
	}
	return stream
}
