package processor

import (
	"unsafe"

	"github.com/popemu/popemu/agent"
)

// PrefetchDistance is how many pairs before their turn states are best prefetched.
const PrefetchDistance = 64

// PrefetchPairs starts to load the first bytes of both states of each pair, up to two cache lines.
func PrefetchPairs[S any](states []S, pairs []agent.Pair, bytes uintptr) {
	prefetchPairs(Address(unsafe.SliceData(states)), Size[S](), pairs, bytes-1)
}

// Stretch returns pairs[from:from+count], cut short at the end of pairs.
func Stretch(pairs []agent.Pair, from, count int) []agent.Pair {
	return pairs[min(from, len(pairs)):min(from+count, len(pairs))]
}

// InStretches passes pairs to apply, a few at a time, until it stops early. It returns how many were applied.
// It prefetches later states after each stretch and not after each pair, since that takes a call.
func InStretches[S any](states []S, pairs []agent.Pair, bytes uintptr, apply func(stretch []agent.Pair) int) int {
	const length = 32
	for from := 0; from < len(pairs); from += length {
		stretch := Stretch(pairs, from, length)
		done := apply(stretch)
		PrefetchPairs(states, Stretch(pairs, from+PrefetchDistance, min(done+1, length)), bytes)
		if done < len(stretch) {
			return from + done
		}
	}
	return len(pairs)
}
