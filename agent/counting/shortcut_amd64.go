package counting

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/processor"
)

// The assembly can read only this package's constants.
//
//nolint:unused // the linter does not read assembly
const prefetchDistance = processor.PrefetchDistance

// applyAVX512 is Shortcut for whole groups of pairs. It may stop sooner: at a pair that shares an
// agent with an earlier one of its group, and before a group that has the last agent. It relies on
// the order and the sizes of State's fields.
//
//go:noescape
func applyAVX512(states []State, pairs []agent.Pair, c *constants) int
