package scheduler

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/ability"
)

// Abilities is a protocol and the optional interfaces that a simulation will use of it. It has a
// field for each, named as the interface in package agent, such as Clock. Those that the
// protocol lacks are nil, and so is a fast path that it only inherits.
type Abilities[S comparable] = ability.Set[S]

// AbilitiesOf returns what a protocol can do.
func AbilitiesOf[S comparable](p agent.Protocol[S]) Abilities[S] { return ability.Of(p) }
