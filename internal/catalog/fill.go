package catalog

import (
	"errors"
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/internal/state"
)

// A filler turns fresh states into those of a start.
type filler func(states state.List, rng *random.Stream)

func (m *Model) filler(start Start) (filler, error) {
	p := m.protocol
	switch {
	case max(start.estimate, start.random) > m.maxEstimate:
		return nil, fmt.Errorf("an estimate of %d would overflow an agent's state: give %d at most", max(start.estimate, start.random), m.maxEstimate)
	case start.estimate > 0 && p.Estimating == nil:
		return nil, errors.New("this protocol's agents hold no estimate to start from: use fresh or random")
	case start.estimate > 0:
		return each(func(s state.Ref, _ *random.Stream) { p.Estimating(s, start.estimate) }), nil
	case start.random > 0 && p.Arbitrary == nil:
		return nil, errors.New("this protocol cannot draw an arbitrary state: give it the method Arbitrary, or a script def arbitrary(s, limit, coins), or name another state")
	case start.random > 0:
		return each(func(s state.Ref, rng *random.Stream) { p.Arbitrary(s, start.random, rng) }), nil
	case start.sources > 0 && p.Source == nil:
		return nil, errors.New("this protocol has no sources: use it with epidemic, chvp, clvp, detection or dynamic-detection")
	case start.groups != nil:
		return m.groupFiller(start)
	case start.named != nil:
		return m.namedFiller(start)
	case start.sourceAgents != nil:
		return func(states state.List, _ *random.Stream) { setStates(states, start.sourceAgents, made(p, p.Source)) }, nil
	}
	return func(states state.List, _ *random.Stream) {
		for i := range min(states.Len(), start.sources) {
			p.Source(states.At(i))
		}
	}, nil
}

// made returns the state that a function writes.
func made(p *state.Protocol, write func(to state.Ref)) state.Ref {
	s := p.New()
	write(s)
	return s
}

func each(write func(to state.Ref, rng *random.Stream)) filler {
	return func(states state.List, rng *random.Stream) {
		for i := range states.Len() {
			write(states.At(i), rng)
		}
	}
}

// setStates puts some agents in a state. It skips those beyond the population, since a forger has only one.
func setStates(states state.List, agents []int, to state.Ref) {
	for _, i := range agents {
		if i < states.Len() {
			states.Set(i, to)
		}
	}
}

// stateNamed returns the state that has a name.
func (m *Model) stateNamed(name string) (state.Ref, error) {
	if m.names == nil {
		return state.Ref{}, errors.New("this protocol's states have no names: use it with rules or dynamic-majority")
	}
	class := slices.Index(m.names, name)
	if class < 0 {
		return state.Ref{}, &StateError{name, spec.Unknown("state", name, m.names)}
	}
	s := m.protocol.New()
	m.protocol.Member(s, class)
	return s, nil
}

// namedFiller puts each named agent in its state.
func (m *Model) namedFiller(start Start) (_ filler, err error) {
	members := make([]state.Ref, len(start.named))
	for i, g := range start.named {
		if members[i], err = m.stateNamed(g.state); err != nil {
			return nil, err
		}
	}
	others := made(m.protocol, m.protocol.Fresh)
	if start.others != "" {
		if others, err = m.stateNamed(start.others); err != nil {
			return nil, err
		}
	} else if len(members) == 1 && m.protocol.Equal(members[0], others) {
		return nil, fmt.Errorf("%s is a newcomer's state, so every agent would start in it: give the rest another with others=STATE", start.named[0].state)
	}
	return func(states state.List, _ *random.Stream) {
		states.Fill(others)
		for i, g := range start.named {
			setStates(states, g.agents, members[i])
		}
	}, nil
}

// groupFiller gives each group its share of the agents. It shuffles them, since an agent's
// position matters on a graph.
func (m *Model) groupFiller(start Start) (_ filler, err error) {
	members := make([]state.Ref, len(start.groups))
	for i, g := range start.groups {
		if members[i], err = m.stateNamed(g.name); err != nil {
			return nil, err
		}
	}
	return func(states state.List, rng *random.Stream) {
		from := 0
		for i, end := range start.groupEnds(states.Len()) {
			states.Part(from, end).Fill(members[i])
			from = end
		}
		m.typed.shuffle(states, rng)
	}, nil
}

// A StateError is about a state that a start names, so that the caller can point to the name.
type StateError struct {
	Name string
	error
}
