package countdown

import (
	"unsafe"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/processor"
)

// The assembly can read only this package's constants.
//
//nolint:unused // the linter does not read assembly
const prefetchDistance = processor.PrefetchDistance

func apply[S any](states []S, pairs []agent.Pair, limits *Limits) int {
	if !processor.HasAVX2 {
		return applyPortably(states, pairs, limits)
	}
	first := unsafe.Pointer(unsafe.SliceData(states))
	if processor.Size[S]() == shortState {
		return applyShort(first, len(states), processor.Size[S](), pairs, limits)
	}
	return applyLong(first, len(states), processor.Size[S](), pairs, limits)
}

//go:noescape
func applyShort(states unsafe.Pointer, count int, size uintptr, pairs []agent.Pair, limits *Limits) int

//go:noescape
func applyLong(states unsafe.Pointer, count int, size uintptr, pairs []agent.Pair, limits *Limits) int
