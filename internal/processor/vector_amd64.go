package processor

import (
	"golang.org/x/sys/cpu"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// vectorFills has those that this processor can run, the fastest first.
var vectorFills = func() (all []vectorFill) {
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		all = append(all, fillAVX512)
	}
	if cpu.X86.HasAVX2 {
		all = append(all, fillAVX2)
	}
	return all
}()

//go:noescape
func fillAVX512(pairs []agent.Pair, stream random.Stream, size, reject uint64) int

//go:noescape
func fillAVX2(pairs []agent.Pair, stream random.Stream, size, reject uint64) int

// hasVectors says that foldVectors can run.
var hasVectors = cpu.X86.HasAVX2

//go:noescape
func foldVectors(inAny, inAll, rows []byte)

// MaxOfBytes raises each byte of some words to that of others. Their number must be even.
//
//go:noescape
func MaxOfBytes(into, from *uint64, words int)

// ShareAndDecay sets each byte of both arrays to one less than the larger of the two, or 0. It
// returns a bit for each byte that is then 0.
//
//go:noescape
func ShareAndDecay(a, b *[DecayingBytes]byte) (zeros uint64)
