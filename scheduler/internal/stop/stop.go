// Package stop decides whether a run's stop condition holds.
//
// Each [Condition] is defined once, as a distance: a number of agents that must change before it can
// hold. An engine takes the form of it that is quickest for the way in which it holds its agents.
package stop

import "github.com/popemu/popemu/internal/state"

// A Condition is a property of the whole population.
type Condition interface {
	// Distance returns 0 if the condition holds, and else a number of agents that must change before it can.
	Distance(population state.Groups) int
	// Watch returns the form that follows a population change by change. It starts with no agents.
	Watch() Watch
	// Witnessed returns the form that follows no changes, or nil if there is none.
	Witnessed() *Witnessed
	// IncludesMessages reports whether the condition also needs that no message in flight would
	// change a state. That is for the engine to find out.
	IncludesMessages() bool
}

// A Watch can tell after any interaction whether the agents' states meet a condition.
type Watch interface {
	Join(s state.Ref)
	Leave(s state.Ref)
	// Change says that an agent has gone from one state to another.
	Change(before, after state.Ref)
	Holds() bool
}
