package processor

import (
	"math/bits"
	"unsafe"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// RaiseToGRVs raises each byte of some words to a GRV, which it makes of one draw as [agent.Coins.GRV]
// does. It goes through a word from its lowest byte.
func RaiseToGRVs(first *uint64, words int, stream random.Stream) {
	if hasWideVectors {
		raiseAVX512(unsafe.Slice(first, words), stream)
	} else {
		raisePortably(unsafe.Slice(first, words), stream)
	}
}

func raisePortably(words []uint64, stream random.Stream) {
	for i, word := range words {
		for range 8 {
			stream = stream.Skip(1)
			grv := uint64(bits.TrailingZeros64(stream.Last()|1<<(agent.MaxGRV-1)) + 1)
			word = word>>8 | max(word&0xff, grv)<<56
		}
		words[i] = word
	}
}
