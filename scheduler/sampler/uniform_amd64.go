package sampler

import (
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/processor"
)

// vectorFills has those that this processor can run, the fastest first.
var vectorFills = func() (all []vectorFill) {
	if processor.HasAVX512 {
		all = append(all, fillAVX512)
	}
	if processor.HasAVX2 {
		all = append(all, fillAVX2)
	}
	return all
}()

//go:noescape
func fillAVX512(pairs []Pair, stream random.Stream, size, reject uint64) int

//go:noescape
func fillAVX2(pairs []Pair, stream random.Stream, size, reject uint64) int
