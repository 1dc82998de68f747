package catalog

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/check"
)

func anyStart(p *Params) (start Start, err error) {
	list, m := p.Text("states", "", "the states to try, as in A/B; by default all"), p.setup.Model
	switch {
	case !p.setup.ForCheck:
		return start, errors.New("a run has one start, and only popemu check tries them all: use that command, or a start such as counts or random")
	case m.names == nil:
		return start, errors.New("this protocol's states have no names to list: give one start, such as fresh or random")
	case list == "":
		return Start{AnyOf: m.names}, nil
	case slices.Contains(m.names, list):
		return Start{AnyOf: []string{list}}, nil
	}
	if start.AnyOf, err = p.setup.splitIDs(list); err != nil {
		return start, err
	}
	for i, name := range start.AnyOf {
		if _, err := m.stateNamed(name); err != nil {
			return start, err
		}
		if slices.Contains(start.AnyOf[:i], name) {
			return start, fmt.Errorf("the state %s is named twice: keep one", name)
		}
	}
	return start, nil
}

// HasShares reports whether the start gives percentages, which are rounded to whole agents.
func (s Start) HasShares() bool { return s.groups != nil && s.Total == 0 }

// IsOwn reports whether the protocol makes the start itself, and so may use the seed.
func (m *Model) IsOwn(start Start) bool { return start.own && m.protocol.Start != nil }

// IsRandom reports whether the seed decides which states so many agents start in. A protocol's own start
// counts if a few seeds show that.
func (m *Model) IsRandom(start Start, agents int) bool {
	if !m.IsOwn(start) {
		return start.random > 0
	}
	draw := func(seed uint64) state.List {
		states := m.protocol.NewList(agents)
		states.Fill(made(m.protocol, m.protocol.Fresh))
		_ = m.starter(start)(states, new(random.New(seed, "start"))) // the check itself reports a failure
		return states
	}
	first := draw(0)
	for seed := range uint64(max(1, 256/agents)) {
		other := draw(seed + 1)
		for i := range agents {
			if !m.protocol.Equal(first.At(i), other.At(i)) {
				return true
			}
		}
	}
	return false
}

// Prove is check.Run, from the start that a run with the seed has, or from all of Start.AnyOf.
func (m *Model) Prove(ctx context.Context, start Start, seed uint64, config check.Config) (*check.Result, error) {
	anyOf := m.protocol.NewList(0)
	for _, name := range start.AnyOf {
		member, err := m.stateNamed(name)
		if err != nil {
			return nil, err
		}
		anyOf.Append(member)
	}
	return m.typed.prove(ctx, anyOf, m.starter(start), seed, config)
}
