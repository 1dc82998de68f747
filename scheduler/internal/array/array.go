// Package array keeps the agents' states in a slice, and applies steps to them one by one. It is
// the definition of what a run does, and package waves is tested against it.
package array

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/ability"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// Agents is a population in a slice. It implements lockstep.Agents.
type Agents[S comparable] struct {
	abilities ability.Set[S]
	coins     random.Stream
	journal   *step.Journal[S]
	states    []S // by slot
	buffers   []S
	// These are kept to reuse their memory.
	pairs, read []agent.Pair // read has the buffers that the pairs read
}

// MakeStates returns a slice for so many states. It is on huge pages, and has the spare capacity
// without which the first delayed message would move it.
func MakeStates[S comparable](n int) []S {
	states := make([]S, n, n+maxPaired)
	processor.AdviseHugePages(states)
	return states
}

// New takes over the states of the agents and of the buffers.
func New[S comparable](abilities ability.Set[S], states, buffers []S, coins random.Stream, journal *step.Journal[S]) *Agents[S] {
	return &Agents[S]{abilities, coins, journal, states, buffers, nil, nil}
}

// Apply carries out a batch at once.
func (a *Agents[S]) Apply(batch *step.Batch) error {
	if pairs := batch.Pairs(); len(pairs) > 0 && !a.journal.All {
		return a.applyPairs(batch)
	}
	return a.applySteps(batch.Steps())
}

// Wait does nothing, since Apply puts nothing off.
func (a *Agents[S]) Wait() error { return nil }

// Join adds an agent in a new last slot.
func (a *Agents[S]) Join(_ agent.ID, state S) { a.states = append(a.states, state) }

// Leave removes an agent. The one in the last slot takes its place.
func (a *Agents[S]) Leave(slot int) {
	last := len(a.states) - 1
	a.states[slot] = a.states[last]
	a.states = a.states[:last]
}

// State returns an agent's state.
func (a *Agents[S]) State(slot int) S { return a.states[slot] }

// Set overwrites an agent's state.
func (a *Agents[S]) Set(slot int, state S) { a.states[slot] = state }

// States returns all states by slot.
func (a *Agents[S]) States() []S { return a.states }

// Buffers returns the states that messages carry.
func (a *Agents[S]) Buffers() []S { return a.buffers }

// Close does nothing.
func (a *Agents[S]) Close() {}
