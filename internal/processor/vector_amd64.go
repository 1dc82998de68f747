package processor

import (
	"golang.org/x/sys/cpu"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// These say that the loops for AVX2 can run, and those for AVX-512.
var (
	hasVectors     = cpu.X86.HasAVX2
	hasWideVectors = cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512CD && cpu.X86.HasAVX512VL && cpu.X86.HasBMI1
)

// vectorFills has those that this processor can run, the fastest first.
var vectorFills = func() (all []vectorFill) {
	if hasWideVectors {
		all = append(all, fillAVX512)
	}
	if hasVectors {
		all = append(all, fillAVX2)
	}
	return all
}()

//go:noescape
func fillAVX512(pairs []agent.Pair, stream random.Stream, size, reject uint64) int

//go:noescape
func fillAVX2(pairs []agent.Pair, stream random.Stream, size, reject uint64) int

// countingAVX512 is ApplyCounting for whole groups of pairs. It may stop sooner: at a pair that shares an
// agent with an earlier one of its group, and before a group that has the last agent.
//
//go:noescape
func countingAVX512(states []countingState, pairs []agent.Pair, phases *Phases) int

//go:noescape
func raiseAVX512(words []uint64, stream random.Stream)

//go:noescape
func exponentialsAVX512(list []float64, stream random.Stream, constants *logConstants)

//go:noescape
func foldVectors(inAny, inAll, rows []byte)

//go:noescape
func censusAVX2(states []censusState, pairs []agent.Pair, limit *EpochLimit) int

// MaxOfBytes raises each byte of some words to that of others. Their number must be even.
//
//go:noescape
func MaxOfBytes(into, from *uint64, words int)

// ShareAndDecay sets each byte of both arrays to one less than the larger of the two, or 0. It
// returns a bit for each byte that is then 0.
//
//go:noescape
func ShareAndDecay(a, b *[DecayingBytes]byte) (zeros uint64)
