package step

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/internal/trace"
)

// An Effect is a step and what came of it.
type Effect struct {
	Step
	// Before and After are the target's states, and Seen is the peer's.
	Before, Seen, After state.Ref
	Ticked              bool
}

// AsMeeting returns the effect's states as a trace.Log has them. The peer stays as it was seen.
func (e *Effect) AsMeeting() [trace.StatesPerEntry]state.Ref {
	if e.Kind == Respond {
		return [...]state.Ref{e.Seen, e.Before, e.Seen, e.After}
	}
	return [...]state.Ref{e.Before, e.Seen, e.After, e.Seen}
}

// Entry returns the step's entry in a trace.Log, if it is applied at a time.
func (s *Step) Entry(applied parallel.Time) trace.Entry {
	entry := trace.Entry{Turn: s.Turn, Copy: s.Duplicate, Time: applied, Sent: s.Time - parallel.Units(float64(s.Delay)), Agents: [2]agent.ID{s.TargetID, s.PeerID}}
	if s.Kind == Respond {
		entry.Agents = [2]agent.ID{s.PeerID, s.TargetID}
	}
	return entry
}

// A Journal collects effects, in the order of their steps. A Copy has none.
type Journal struct {
	// All asks for every effect. Otherwise only those that ticked are wanted, and not their states.
	All bool
	// Meetings, unless All is set, asks for the pairs of a plain batch that changed something. Only the array can tell.
	Meetings bool
	// Met has the index of each such pair, and MetStates its two states before and then after.
	Met       []int32
	MetStates state.List

	effects []Effect
	states  state.List
}

// NewJournal returns an empty journal.
func NewJournal(p *state.Protocol) *Journal {
	return &Journal{states: p.NewList(0), MetStates: p.NewList(0)}
}

// Wants reports whether an effect belongs in the journal.
func (j *Journal) Wants(ticked bool) bool { return ticked || j.All }

// Add appends an empty effect, and returns where it is.
func (j *Journal) Add() *Effect {
	j.effects = append(j.effects, Effect{})
	return &j.effects[len(j.effects)-1]
}

// Reserve gives an effect room for its states, until the next call of Take.
func (j *Journal) Reserve(e *Effect) {
	first := j.states.Len()
	j.states.Resize(first + 3) // if the list moves, the earlier effects keep its old memory
	e.Before, e.Seen, e.After = j.states.At(first), j.states.At(first+1), j.states.At(first+2)
}

// Take empties the journal, and returns its effects. They are valid until the next is added.
func (j *Journal) Take() []Effect {
	effects := j.effects
	j.effects = effects[:0]
	j.states.Resize(0)
	return effects
}
