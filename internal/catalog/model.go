package catalog

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/internal/reaction"
	"github.com/popemu/popemu/internal/state"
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
	// Rules is nil unless the protocol is a rule file.
	Rules *rules.Protocol
	// Constants are those of Algorithm 2, for a protocol that is built on it.
	Constants                       *counting.Params
	IsClock, IsSilencer, IsFinisher bool
	// Clock is nil unless IsClock is set.
	Clock      Clock
	StateBytes int
	// StackBytes, unless zero, is the stack that a transition needs.
	StackBytes int
	// HasRounded, if set, reports whether the protocol has had to round an output so far.
	HasRounded func() bool

	// protocol has no function for a start that it does not support.
	protocol    *state.Protocol
	typed       typedCalls
	maxEstimate int
	// names has the name of each argument of protocol.Member.
	names []string
}

// NewModel wraps a protocol, and records which optional interfaces it implements.
func NewModel[S comparable](p agent.Protocol[S]) *Model {
	hidden := state.Of(reaction.Adapt(p))
	_, selective := p.(agent.Selective)
	built, _ := p.(onAlgorithm2)
	m := newModel(hidden, &typed[S]{p, hidden}, selective, built)
	m.Rules, _ = any(p).(*rules.Protocol)
	return m
}

// onAlgorithm2 is a protocol that is built on Algorithm 2.
type onAlgorithm2 interface{ Params() counting.Params }

func newModel(p *state.Protocol, typed typedCalls, selective bool, built onAlgorithm2) *Model {
	m := &Model{
		protocol: p, typed: typed, StateBytes: int(p.Size), maxEstimate: math.MaxUint8,
		IsClock: p.Round != nil, IsSilencer: p.Enabled != nil, IsFinisher: p.Finisher != nil,
	}
	for _, v := range p.Variables {
		m.Variables, m.Notations = append(m.Variables, v.Name), append(m.Notations, Notation{v.FloatBits, v.Names})
	}
	if p.Classes != nil {
		m.Classes, m.ClassIsState = p.Classes(), slices.Equal(m.Variables, []string{"state"}) && !selective
	}
	if p.Member != nil {
		m.names = m.Classes
	}
	if p.Estimator != nil {
		m.Band = new(p.Estimator.Band())
	}
	if built != nil {
		m.Constants, m.maxEstimate = new(built.Params()), built.Params().MaxEstimate()
	}
	if m.IsClock {
		m.Clock = &clock{p, typed, p.New()}
	}
	return m
}

// HasRates reports whether the protocol is rules with rates, whose unit of time a run then has.
func (m *Model) HasRates() bool { return m.protocol.Rates != nil }

// Pace returns the interactions that n agents have in a unit of time.
func (m *Model) Pace(n int) float64 {
	if m.HasRates() {
		return m.protocol.Rates.TurnsNeeded(n)
	}
	return float64(n)
}

// Check returns the reason why a start does not suit the protocol, or nil.
func (m *Model) Check(start Start) (err error) {
	defer blameProtocol(&err)
	_, err = m.filler(start)
	return err
}

// New sets up a run.
func (m *Model) New(start Start, config scheduler.Config) (*scheduler.Simulation, error) {
	if config.Engine == scheduler.Counts && m.isGrouped(start) {
		return m.typed.newFromGroups(m.groups(start, config.Agents), config)
	}
	return m.typed.new(m.starter(start), config)
}

// starter returns the function that turns fresh states into those of a start.
func (m *Model) starter(start Start) func(state.List, *random.Stream) error {
	return func(states state.List, rng *random.Stream) (err error) {
		defer blameProtocol(&err)
		if m.protocol.Start != nil && start.own {
			for i := range states.Len() {
				m.protocol.Start(states.At(i), i, states.Len(), rng)
			}
			return nil
		}
		fill, err := m.filler(start)
		if err == nil {
			fill(states, rng)
		}
		return err
	}
}

// blameProtocol turns a panic into an error. It must be deferred.
func blameProtocol(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the protocol failed to make a state: %v", cause)
	}
}

// Restore is scheduler.Restore.
func (m *Model) Restore(config scheduler.Config, r io.Reader) (*scheduler.Simulation, error) {
	return m.typed.restore(config, r)
}

// Serve is scheduler.Serve.
func (m *Model) Serve(ctx context.Context, link scheduler.Link, self scheduler.Host) error {
	return m.typed.serve(ctx, link, self)
}

// forger makes states as the start would make a population of one.
func (m *Model) forger(start Start) (adversary.Forger, error) {
	fill, err := m.filler(start)
	one := m.protocol.NewList(1)
	return func(values adversary.Values, rng *random.Stream) (adversary.Values, error) {
		m.protocol.Fresh(one.At(0))
		fill(one, rng)
		return m.protocol.Values(values, one.At(0)), nil
	}, err
}

// checkValue returns an error if a variable cannot hold a value.
func (m *Model) checkValue(variable int, value int64) error {
	p := m.protocol
	v, one, held := p.Variables[variable], p.NewList(1), []int64{value}
	p.Fresh(one.At(0))
	v.Set(one, held)
	v.Get(held, one)
	if held[0] != value && v.FloatBits == 0 || p.Class != nil && p.Class(one.At(0)) >= len(m.Classes) {
		return fmt.Errorf("%s cannot hold the value %d: give one in its range", v.Name, value)
	}
	return nil
}
