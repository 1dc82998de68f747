package census

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/epoch"
)

// The assembly can read only this package's constants.
//
//nolint:unused // the linter does not read assembly
const (
	minDepth    = epoch.MinDepth
	maxEstimate = epoch.MaxLogN * resolution
)

//go:noescape
func applyAVX2(states []State, pairs []agent.Pair, length epoch.Length) int
