package processor

import (
	"math/bits"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// A vectorFill is fillPortably for whole groups of pairs. It stops before a group in which a draw
// might be rejected, and returns how many pairs it has drawn.
type vectorFill func(pairs []agent.Pair, stream random.Stream, size, reject uint64) int

// widestGroup is the most pairs in such a group.
const widestGroup = 8

// FillPairs draws pairs of different slots below size, which is under 2^32, and returns the stream
// after them. A draw whose remainder is below reject is made again.
func FillPairs(pairs []agent.Pair, stream random.Stream, size, reject uint64) random.Stream {
	if len(pairs) < widestGroup || len(vectorFills) == 0 {
		return fillPortably(pairs, stream, size, reject)
	}
	return fillWith(vectorFills[0], pairs, stream, size, reject)
}

// NextPair is FillPairs for one pair, and needs no memory for it.
func NextPair(stream *random.Stream, size, reject uint64) agent.Pair {
	var pair [1]agent.Pair
	*stream = fillPortably(pair[:], *stream, size, reject)
	return pair[0]
}

func fillWith(fill vectorFill, pairs []agent.Pair, stream random.Stream, size, reject uint64) random.Stream {
	for len(pairs) > 0 {
		done := fill(pairs, stream, size, reject)
		rest := min(done+widestGroup, len(pairs))
		stream = fillPortably(pairs[done:rest], stream.Skip(uint64(done)), size, reject)
		pairs = pairs[rest:]
	}
	return stream
}

// fillPortably is FillPairs in Go.
//
// One 64-bit word yields both agents: multiplying it by n and the remainder by n−1 gives the
// two digits of a bounded draw below n(n−1), and Lemire's rejection removes the bias.
func fillPortably(pairs []agent.Pair, stream random.Stream, size, reject uint64) random.Stream {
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
		pairs[i] = agent.Pair{Initiator: int32(u), Responder: int32(v)}
		i++
	}
	return stream
}
