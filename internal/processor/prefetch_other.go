//go:build !amd64 && !arm64

package processor

import "github.com/popemu/popemu/agent"

// Prefetch does nothing on this architecture.
func Prefetch(uintptr, int) {}

// PrefetchPairs does nothing on this architecture.
func PrefetchPairs(_, _ uintptr, _ []agent.Pair) {}
