// Package ability holds the type for which scheduler.Abilities is an alias. That was released
// with this path, and apidiff takes any other for a break.
package ability

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/ability"
)

// Set is documented as scheduler.Abilities.
type Set[S comparable] ability.Set[S]

// Of returns what a protocol can do.
func Of[S comparable](p agent.Protocol[S]) Set[S] { return Set[S](ability.Of(p)) }
