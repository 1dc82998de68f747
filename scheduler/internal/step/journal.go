package step

import "github.com/popemu/popemu/internal/state"

// An Effect is a step and what came of it.
type Effect struct {
	Step
	// Before and After are the target's states, and Seen is the peer's.
	Before, Seen, After state.Ref
	Ticked              bool
}

// A Journal collects effects, in the order of their steps. A Copy has none.
type Journal struct {
	// All asks for every effect. Otherwise only those that ticked are wanted, and not their states.
	All     bool
	effects []Effect
	states  state.List
}

// NewJournal returns an empty journal.
func NewJournal(p *state.Protocol) *Journal { return &Journal{states: p.NewList(0)} }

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
