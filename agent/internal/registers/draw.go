package registers

import (
	"math/bits"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/processor"
)

// Draw fills each register with a GRV.
func Draw(words []uint64, coins *agent.Coins) {
	clear(words)
	AddDraws(words, coins)
}

// AddDraws draws a GRV for each register, and keeps the larger of the two.
func AddDraws(words []uint64, coins *agent.Coins) { raise(words, coins.Reserve(8*len(words))) }

// raise is AddDraws for a stream. It makes each GRV of one draw, as [agent.Coins.GRV] does.
func raise(words []uint64, stream random.Stream) {
	if processor.HasAVX512 {
		raiseAVX512(words, stream)
	} else {
		raisePortably(words, stream)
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
