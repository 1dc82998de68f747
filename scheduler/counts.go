package scheduler

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/counts"
	"github.com/popemu/popemu/scheduler/internal/engine"
)

const (
	// MaxCounted is the largest population of the [Counts] engine.
	MaxCounted = 1_000_000_000_000_000
	// MaxInteractions is the most that a run of it can count.
	MaxInteractions = counts.MaxTurns
)

// ErrOtherEngine marks the error of restoring a run of the [Counts] engine on another, or the reverse.
var ErrOtherEngine = counts.ErrOtherEngine

// A Group is some agents in one state.
type Group[S comparable] struct {
	State  S
	Agents int
}

// NewFromGroups is [New] for the [Counts] engine, with a first configuration that needs no memory
// for each agent. The groups must add up to config.Agents.
func NewFromGroups[S comparable](protocol agent.Protocol[S], groups []Group[S], config Config) (*Simulation, error) {
	states, counts := make([]S, len(groups)), make([]int, len(groups))
	for i := range groups {
		states[i], counts[i] = groups[i].State, groups[i].Agents
	}
	parts := partsOf(protocol)
	return newFromGroups(parts, engine.Start{States: state.ListOf(parts.protocol, states), Counts: counts}, config)
}

func newFromGroups(parts typedParts, start engine.Start, config Config) (*Simulation, error) {
	config.Engine = Counts
	return build(parts, config, func(*Simulation) (engine.Start, error) {
		mismatch := fmt.Errorf("the groups do not add up to the %d agents of the config", config.Agents)
		left := config.Agents
		for _, count := range start.Counts {
			if count < 0 || count > left {
				return start, mismatch
			}
			left -= count
		}
		if left > 0 {
			return start, mismatch
		}
		return start, nil
	})
}

// grouped turns agents that are listed one by one into counts.
func grouped(p *state.Protocol, states state.List) engine.Start {
	tally := p.NewTally()
	for i := range states.Len() {
		tally.Add(states.At(i), 1)
	}
	return engine.Start{States: tally.Groups().States, Counts: tally.Groups().Counts}
}

// setAdversary does the work of SetAdversary. The [Counts] engine makes an adversary's replacements for it,
// so it must be told that those of the old one have ended.
func (s *Simulation) setAdversary(i int, a adversary.Adversary) error {
	e, counted := s.engine.(*counts.Engine)
	if !counted {
		s.adversaries.Set(i, a, s.Now())
		return nil
	}
	// The engine does not know whose a rate is. Those that no Replace accounts for belong to users' adversaries.
	others := e.Rates()
	for _, rate := range s.replaceRates() {
		if j := slices.Index(others, rate); j >= 0 {
			others = slices.Delete(others, j, j+1)
		}
	}
	var owners []int
	for j, entry := range s.adversaries.entries {
		if !isBuiltIn(entry.adversary) {
			owners = append(owners, j)
		}
	}
	switch leaves := slices.Contains(owners, i); {
	case len(owners) == 0 || leaves && len(owners) == 1:
		others = nil
	case leaves && len(others) > 0:
		return fmt.Errorf("%s cannot be set, since the counts engine cannot tell which of your adversaries switched replacement on: use adversary.Replace for that, or the array engine", adversaryName(i))
	}
	s.adversaries.Set(i, a, s.Now())
	e.SetRates(append(s.replaceRates(), others...))
	return nil
}

func isBuiltIn(a adversary.Adversary) bool {
	t := reflect.TypeOf(a)
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t.PkgPath() == reflect.TypeFor[adversary.Replace]().PkgPath()
}

// replaceRates returns the rates of the Replace adversaries that are on, in the order in which they began.
// One is on if its window has opened, and all that it has left to do is to close it.
func (s *Simulation) replaceRates() (rates []float64) {
	var on []adversary.Replace
	for _, entry := range s.adversaries.entries {
		r, replaces := entry.adversary.(adversary.Replace)
		if pointer, ok := entry.adversary.(*adversary.Replace); ok {
			r, replaces = *pointer, true
		}
		if replaces && r.At < s.Now() && entry.next == r.End() {
			on = append(on, r)
		}
	}
	slices.SortStableFunc(on, func(a, b adversary.Replace) int { return cmp.Compare(a.At, b.At) })
	for _, r := range on {
		rates = append(rates, r.Rate)
	}
	return rates
}
