package sampler

import (
	"math/bits"

	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Uniform draws every ordered pair of distinct agents with the same chance.
type Uniform struct{ persist.Nothing }

// Next implements [Sampler].
func (u Uniform) Next(n int, rng *random.Stream) (Pair, error) {
	var pair [1]Pair
	u.Fill(pair[:], n, rng)
	return pair[0], nil
}

// Fill draws the same pairs as len(pairs) calls of Next.
//
// One 64-bit word yields both agents: multiplying it by n and the remainder by n−1 gives the
// two digits of a bounded draw below n(n−1), and Lemire's rejection removes the bias.
func (Uniform) Fill(pairs []Pair, n int, rng *random.Stream) {
	stream, size := *rng, uint64(n)
	ordered := size * (size - 1)
	reject := -ordered % ordered
	for i := uint(0); i < uint(len(pairs)); {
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
	*rng = stream
}
