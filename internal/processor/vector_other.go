//go:build !amd64

package processor

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

var vectorFills []vectorFill

const hasVectors, hasWideVectors = false, false

func countingAVX512(states []countingState, pairs []agent.Pair, phases *Phases) int {
	return countingStretch(states, pairs, phases)
}

func raiseAVX512(words []uint64, stream random.Stream) { raisePortably(words, stream) }

func censusAVX2(states []censusState, pairs []agent.Pair, limit *EpochLimit) int {
	return censusPortably(states, pairs, limit)
}

func exponentialsAVX512(list []float64, stream random.Stream, _ *logConstants) {
	exponentialsPortably(list, &stream)
}

func foldVectors(inAny, inAll, rows []byte) { foldPortably(inAny, inAll, rows) }

func countDown[S any](states []S, pairs []agent.Pair, limits *Limits) int {
	return countDownPortably(states, pairs, limits)
}

// MaxOfBytes raises each byte of some words to that of others. Their number must be even.
func MaxOfBytes(into, from *uint64, words int) { maxOfBytesPortably(into, from, words) }

// ShareAndDecay sets each byte of both arrays to one less than the larger of the two, or 0. It
// returns a bit for each byte that is then 0.
func ShareAndDecay(a, b *[DecayingBytes]byte) (zeros uint64) { return shareAndDecayPortably(a, b) }
