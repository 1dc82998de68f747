// Package stop follows a population change by change, so that it can tell after any interaction
// whether a stop condition holds.
package stop

// A Watch decides one stop condition. It starts with no agents.
type Watch[S comparable] interface {
	Join(state S)
	Leave(state S)
	// Change says that an agent has gone from one state to another.
	Change(before, after S)
	// Holds reports whether the agents' states meet the condition.
	Holds() bool
	// IncludesMessages reports whether the condition also needs that no message in flight would
	// change a state. That is for the engine to find out.
	IncludesMessages() bool
}

// A tally counts keys. It holds only those whose count is positive.
type tally[K comparable] map[K]int

func (t tally[K]) add(key K, change int) {
	count := t[key] + change
	if count == 0 {
		delete(t, key)
	} else {
		t[key] = count
	}
}
