package scheduler

import (
	"iter"
	"slices"

	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/observe"
)

// Snapshot describes the population now. It fails only if the protocol misbehaves.
func (s *Simulation) Snapshot() (snapshot observe.Snapshot, err error) {
	now, totals := s.Now(), s.engine.Totals()
	s.earlierExchanges().Correct(&totals.Messages)
	s.lastSnapshot = now
	defer engine.Blame(&err, "the protocol", now)
	snapshot = observe.Snapshot{
		Time: now, Interactions: totals.Messages.Sent, Ticks: totals.Ticks, Turnover: totals.Turnover,
		Overwrites: totals.Overwrites, Messages: totals.Messages, Overlay: s.describeOverlay(),
	}
	if partition, split := s.faults.Partition(); split {
		snapshot.Parts = s.engine.Survey().Parts(partition)
	}
	err = s.engine.Survey().Describe(&snapshot)
	return snapshot, err
}

// Histogram counts the values of one of the protocol's variables, and reports whether it has
// a variable of that name.
func (s *Simulation) Histogram(variable string) (observe.Histogram, bool) {
	return s.engine.Survey().Histogram(variable)
}

// Dial counts the agents around the clock face, with each of the three phases cut into the
// given number of sectors. It returns nil unless the protocol is an agent.Clock.
func (s *Simulation) Dial(sectors int) []int { return s.engine.Survey().Dial(sectors) }

// Digest returns the SHA-256 hash of all states, in the order of their slots.
func (s *Simulation) Digest() string { return s.engine.Survey().Digest() }

// States returns a copy of the agents' states by slot, or nil if S is not their type or the
// engine is [Counts].
func States[S comparable](s *Simulation) []S { return slices.Clone(statesOf[S](s)) }

// AllStates is [States] without the copy. The simulation must not be used until the loop is over.
func AllStates[S comparable](s *Simulation) iter.Seq[S] { return slices.Values(statesOf[S](s)) }

func statesOf[S comparable](s *Simulation) []S {
	if states, listed := s.engine.Survey().Agents(); listed && state.Holds[S](states) {
		return state.Slice[S](states)
	}
	return nil
}
