// Package array keeps the agents' states in a slice, and applies steps to them one by one. It is
// the definition of what a run does, and package waves is tested against it.
package array

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// Agents is a population in a slice. It implements lockstep.Agents.
type Agents struct {
	protocol *state.Protocol
	loops    Loops
	coins    random.Stream
	journal  *step.Journal
	states   state.List // by slot
	buffers  state.List
	// These are set up by notePairs. before has the states of a stretch of pairs.
	seen   *seenAgents
	before state.List
	// These are kept to reuse their memory.
	pairs, read, copies []agent.Pair // read has the buffers that the pairs read
}

// New takes over the states of the agents and of the buffers.
func New(p *state.Protocol, loops Loops, states, buffers state.List, coins random.Stream, journal *step.Journal) *Agents {
	return &Agents{protocol: p, loops: loops, coins: coins, journal: journal, states: states, buffers: buffers}
}

// Apply carries out a batch at once.
func (a *Agents) Apply(batch *step.Batch) error {
	if pairs := batch.Pairs(); len(pairs) > 0 && !a.journal.All {
		if a.journal.Meetings {
			return a.notePairs(batch)
		}
		return a.loops.applyPairs(a, batch, 0, len(pairs))
	}
	return a.applySteps(batch.Steps())
}

// Wait does nothing, since Apply puts nothing off.
func (a *Agents) Wait() error { return nil }

// Join adds an agent in a new last slot.
func (a *Agents) Join(_ agent.ID, s state.Ref) { a.states.Append(s) }

// Leave removes an agent. The one in the last slot takes its place.
func (a *Agents) Leave(slot int) { a.states.Remove(slot) }

// State returns an agent's state.
func (a *Agents) State(slot int) state.Ref { return a.states.At(slot) }

// Set overwrites an agent's state.
func (a *Agents) Set(slot int, s state.Ref) { a.states.Set(slot, s) }

// States returns all states by slot.
func (a *Agents) States() state.List { return a.states }

// Buffers returns the states that messages carry.
func (a *Agents) Buffers() state.List { return a.buffers }

// Close does nothing.
func (a *Agents) Close() {}
