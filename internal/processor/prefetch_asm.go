//go:build amd64 || arm64

package processor

import "github.com/popemu/popemu/agent"

// Prefetch starts to load at least one line, from address upwards.
func Prefetch(address uintptr, lines int)

// PrefetchPairs starts to load both states of each pair, from an array at address whose
// elements have the given size. It asks for a state's first and last byte, since one
// state in eight lies across two lines.
//
//go:noescape
func PrefetchPairs(address, size uintptr, pairs []agent.Pair)
