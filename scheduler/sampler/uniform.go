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
	if len(pairs) < widestGroup || len(vectorFills) == 0 {
		*rng = fillPortably(pairs, *rng, uint64(n), threshold(n))
	} else {
		*rng = fillWith(vectorFills[0], pairs, *rng, uint64(n), threshold(n))
	}
}

// threshold is 2^64 modulo the number of ordered pairs.
func threshold(n int) uint64 {
	ordered := uint64(n) * uint64(n-1)
	return -ordered % ordered
}

// fillPortably draws pairs of different slots below size, which is under 2^32, and returns the stream
// after them. A draw whose remainder is below reject is made again.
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

// A vectorFill is fillPortably for whole groups of pairs. It stops before a group in which a draw
// might be rejected, and returns how many pairs it has drawn.
type vectorFill func(pairs []Pair, stream random.Stream, size, reject uint64) int

// widestGroup is the most pairs in such a group.
const widestGroup = 8

// fillWith is fillPortably by way of a vectorFill. The groups that this stops at are drawn in Go.
func fillWith(fill vectorFill, pairs []Pair, stream random.Stream, size, reject uint64) random.Stream {
	for len(pairs) > 0 {
		done := fill(pairs, stream, size, reject)
		rest := min(done+widestGroup, len(pairs))
		stream = fillPortably(pairs[done:rest], stream.Skip(uint64(done)), size, reject)
		pairs = pairs[rest:]
	}
	return stream
}
