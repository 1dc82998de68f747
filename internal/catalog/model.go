package catalog

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"unsafe"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler"
)

// A Model wraps a protocol and hides its state type, so that the code that uses it need not be
// generic.
type Model struct {
	Variables []string
	Notations []Notation // by variable
	Classes   []string
	// ClassIsState says that the one variable is the index of the class.
	ClassIsState bool
	// Band is nil unless the output estimates log2 n. Note then explains any offset.
	Band *agent.Band
	Note string
	// Constants are those of Algorithm 2, for a protocol that is built on it.
	Constants                       *counting.Params
	IsClock, IsSilencer, IsFinisher bool
	// Clock is nil unless IsClock is set.
	Clock      Clock
	StateBytes int
	// StackBytes, unless zero, is the stack that a transition needs.
	StackBytes int

	simulationFactory
}

type simulationFactory interface {
	// Check returns the reason why a start does not suit the protocol, or nil.
	Check(start Start) error
	// CheckCounts is Check for what the counts engine needs besides.
	CheckCounts(start Start, agents int) error
	New(start Start, config scheduler.Config) (*scheduler.Simulation, error)
	Restore(config scheduler.Config, r io.Reader) (*scheduler.Simulation, error)
	Serve(ctx context.Context, link scheduler.Link, self scheduler.Host) error
	forger(start Start) (adversary.Forger, error)
	checkValue(variable int, value int64) error
}

// A typedModel is the generic half of a Model: the protocol, and the functions that make its
// starting states. A function is nil if the protocol does not support that start.
type typedModel[S comparable] struct {
	protocol    agent.Protocol[S]
	abilities   scheduler.Abilities[S]
	source      func() S
	estimating  func(int) S
	maxEstimate int
	names       []string
	member      func(class int) S
}

// NewModel wraps a protocol, and records which optional interfaces it implements.
func NewModel[S comparable](p agent.Protocol[S]) *Model { return newTypedModel(p).model() }

func newTypedModel[S comparable](p agent.Protocol[S]) *typedModel[S] {
	can := scheduler.AbilitiesOf(p)
	t := &typedModel[S]{protocol: p, abilities: can, maxEstimate: math.MaxUint8}
	if can.Sourcer != nil {
		t.source = can.Sourcer.Source
	}
	if can.Presetter != nil {
		t.estimating = can.Presetter.Estimating
	}
	if can.Finite != nil {
		t.names, t.member = can.Finite.Classes(), can.Finite.Member
	}
	return t
}

func (t *typedModel[S]) model() *Model {
	m := &Model{simulationFactory: t, StateBytes: int(unsafe.Sizeof(*new(S)))}
	for _, v := range t.protocol.Variables() {
		m.Variables, m.Notations = append(m.Variables, v.Name), append(m.Notations, Notation{v.FloatBits, v.Names})
	}
	if c := t.abilities.Classifier; c != nil {
		_, selective := t.protocol.(agent.Selective)
		m.Classes, m.ClassIsState = c.Classes(), slices.Equal(m.Variables, []string{"state"}) && !selective
	}
	if e := t.abilities.Estimator; e != nil {
		m.Band = new(e.Band())
	}
	if c, ok := t.protocol.(interface{ Params() counting.Params }); ok {
		m.Constants, t.maxEstimate = new(c.Params()), c.Params().MaxEstimate()
	}
	m.IsClock, m.IsSilencer, m.IsFinisher = t.abilities.Clock != nil, t.abilities.Silencer != nil, t.abilities.Finisher != nil
	if m.IsClock {
		m.Clock = &typedClock[S]{clock: t.abilities.Clock, variables: t.protocol.Variables()}
	}
	return m
}

func (t *typedModel[S]) Check(start Start) (err error) {
	defer blameProtocol(&err)
	_, err = t.start(start)
	return err
}

func (t *typedModel[S]) New(start Start, config scheduler.Config) (*scheduler.Simulation, error) {
	if config.Engine == scheduler.Counts && t.isGrouped(start) {
		return scheduler.NewFromGroups(t.protocol, t.groups(start, config.Agents), config)
	}
	return scheduler.New(t.protocol, func(states []S, rng *random.Stream) (err error) {
		defer blameProtocol(&err)
		if starter := t.abilities.Starter; starter != nil && start.own {
			for i := range states {
				states[i] = starter.Start(i, len(states), rng)
			}
			return nil
		}
		fill, err := t.start(start)
		if err != nil {
			return err
		}
		return fill(states, rng)
	}, config)
}

// blameProtocol turns a panic into an error. It must be deferred.
func blameProtocol(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the protocol failed to make a state: %v", cause)
	}
}

func (t *typedModel[S]) Restore(config scheduler.Config, r io.Reader) (*scheduler.Simulation, error) {
	return scheduler.Restore(t.protocol, config, r)
}

func (t *typedModel[S]) Serve(ctx context.Context, link scheduler.Link, self scheduler.Host) error {
	return scheduler.Serve(ctx, t.protocol, link, self)
}

// forger makes states as the start would make a population of one.
func (t *typedModel[S]) forger(start Start) (adversary.Forger, error) {
	fill, err := t.start(start)
	variables := t.protocol.Variables()
	return func(values adversary.Values, rng *random.Stream) (adversary.Values, error) {
		one := []S{t.protocol.Fresh()}
		err := fill(one, rng)
		for i, v := range variables {
			values[i] = v.Get(&one[0])
		}
		return values, err
	}, err
}

// checkValue returns an error if a variable cannot hold a value.
func (t *typedModel[S]) checkValue(variable int, value int64) error {
	v, state := t.protocol.Variables()[variable], t.protocol.Fresh()
	v.Set(&state, value)
	c := t.abilities.Classifier
	if v.Get(&state) != value && v.FloatBits == 0 || c != nil && c.Class(state) >= len(c.Classes()) {
		return fmt.Errorf("%s cannot hold the value %d: give one in its range", v.Name, value)
	}
	return nil
}

func (t *typedModel[S]) start(start Start) (agent.Start[S], error) {
	randomizer := t.abilities.Randomizer
	switch {
	case max(start.estimate, start.random) > t.maxEstimate:
		return nil, fmt.Errorf("an estimate of %d would overflow an agent's state: give %d at most", max(start.estimate, start.random), t.maxEstimate)
	case start.estimate > 0 && t.estimating == nil:
		return nil, errors.New("this protocol's agents hold no estimate to start from: use fresh or random")
	case start.estimate > 0:
		return each(func(*random.Stream) S { return t.estimating(start.estimate) }), nil
	case start.random > 0 && randomizer == nil:
		return nil, errors.New("this protocol cannot draw an arbitrary state: give it the method Arbitrary, or a script def arbitrary(s, limit, coins), or name another state")
	case start.random > 0:
		return each(func(rng *random.Stream) S { return randomizer.Arbitrary(start.random, rng) }), nil
	case start.sources > 0 && t.source == nil:
		return nil, errors.New("this protocol has no sources: use it with epidemic, chvp, clvp, detection or dynamic-detection")
	case start.groups != nil:
		return t.assignGroups(start)
	case start.named != nil:
		return t.assignNamed(start)
	case start.sourceAgents != nil:
		return func(states []S, _ *random.Stream) error {
			setStates(states, start.sourceAgents, t.source())
			return nil
		}, nil
	}
	return func(states []S, _ *random.Stream) error {
		for i := range min(len(states), start.sources) {
			states[i] = t.source()
		}
		return nil
	}, nil
}

// setStates puts some agents in a state. It skips those beyond the population, since a forger has only one.
func setStates[S comparable](states []S, agents []int, state S) {
	for _, i := range agents {
		if i < len(states) {
			states[i] = state
		}
	}
}

// stateNamed returns the state that has a name.
func (t *typedModel[S]) stateNamed(name string) (state S, err error) {
	if t.member == nil {
		return state, errors.New("this protocol's states have no names: use it with rules or dynamic-majority")
	}
	class := slices.Index(t.names, name)
	if class < 0 {
		return state, &StateError{name, spec.Unknown("state", name, t.names)}
	}
	return t.member(class), nil
}

// assignNamed puts each named agent in its state.
func (t *typedModel[S]) assignNamed(start Start) (_ agent.Start[S], err error) {
	members := make([]S, len(start.named))
	for i, g := range start.named {
		if members[i], err = t.stateNamed(g.state); err != nil {
			return nil, err
		}
	}
	others := t.protocol.Fresh()
	if start.others != "" {
		if others, err = t.stateNamed(start.others); err != nil {
			return nil, err
		}
	} else if len(members) == 1 && members[0] == others {
		return nil, fmt.Errorf("%s is a newcomer's state, so every agent would start in it: give the rest another with others=STATE", start.named[0].state)
	}
	return func(states []S, _ *random.Stream) error {
		for i := range states {
			states[i] = others
		}
		for i, g := range start.named {
			setStates(states, g.agents, members[i])
		}
		return nil
	}, nil
}

func each[S comparable](state func(*random.Stream) S) agent.Start[S] {
	return func(states []S, rng *random.Stream) error {
		for i := range states {
			states[i] = state(rng)
		}
		return nil
	}
}

// assignGroups gives each group its share of the agents. It shuffles them, since an agent's
// position matters on a graph.
func (t *typedModel[S]) assignGroups(start Start) (agent.Start[S], error) {
	members := make([]S, len(start.groups))
	for i, g := range start.groups {
		member, err := t.stateNamed(g.name)
		if err != nil {
			return nil, err
		}
		members[i] = member
	}
	return func(states []S, rng *random.Stream) error {
		from := 0
		for i, end := range start.groupEnds(len(states)) {
			for ; from < end; from++ {
				states[from] = members[i]
			}
		}
		random.Shuffle(rng, states)
		return nil
	}, nil
}

// A StateError is about a state that a start names, so that the caller can point to the name.
type StateError struct {
	Name string
	error
}
