//go:build !amd64 && !arm64

package processor

import "github.com/popemu/popemu/agent"

// Prefetch does nothing on this architecture.
func Prefetch(uintptr, int) {}

func prefetchPairs(_, _ uintptr, _ []agent.Pair, _ uintptr) {}
