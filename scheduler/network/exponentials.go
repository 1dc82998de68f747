package network

import (
	"math"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/processor"
)

// logConstants are the numbers in [random.Stream.Float64] and portable.Log.
type logConstants struct {
	half, lastBit, rootOfHalf, minusLn2 float64
	series                              [11]float64
}

var forLog = logConstants{
	half: 0.5, lastBit: 0x1p-52, rootOfHalf: math.Sqrt2 / 2, minusLn2: -math.Ln2,
	series: [...]float64{1. / 21, 1. / 19, 1. / 17, 1. / 15, 1. / 13, 1. / 11, 1. / 9, 1. / 7, 1. / 5, 1. / 3, 1},
}

// lanes is how many numbers the vector loop draws at once.
const lanes = 8

// exponentials fills a list with what as many calls of [random.Stream.Exponential] would give, to the last bit.
func exponentials(list []float64, stream *random.Stream) {
	if whole := len(list) / lanes * lanes; processor.HasAVX512 && whole > 0 {
		exponentialsAVX512(list[:whole], *stream, &forLog)
		list, *stream = list[whole:], stream.Skip(uint64(whole))
	}
	exponentialsPortably(list, stream)
}

func exponentialsPortably(list []float64, stream *random.Stream) {
	for i := range list {
		list[i] = stream.Exponential()
	}
}
