//go:build amd64 || arm64

package processor

import "github.com/popemu/popemu/agent"

// Prefetch starts to load at least one line, from address upwards.
func Prefetch(address uintptr, lines int)

// prefetchPairs starts to load both states of each pair, from an array at address whose elements
// have the given size. It asks for a state's first byte, and for the one at the offset last.
//
//go:noescape
func prefetchPairs(address, size uintptr, pairs []agent.Pair, last uintptr)
