package processor

import (
	"unsafe"

	"github.com/popemu/popemu/agent"
)

func countDown[S any](states []S, pairs []agent.Pair, limits *Limits) int {
	if !hasVectors {
		return countDownPortably(states, pairs, limits)
	}
	first := unsafe.Pointer(unsafe.SliceData(states))
	if Size[S]() == shortState {
		return countDownShort(first, len(states), Size[S](), pairs, limits)
	}
	return countDownLong(first, len(states), Size[S](), pairs, limits)
}

//go:noescape
func countDownShort(states unsafe.Pointer, count int, size uintptr, pairs []agent.Pair, limits *Limits) int

//go:noescape
func countDownLong(states unsafe.Pointer, count int, size uintptr, pairs []agent.Pair, limits *Limits) int
