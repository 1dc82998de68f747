package scheduler

import (
	"errors"
	"fmt"

	"go.uber.org/zap"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/invariant"
	"github.com/popemu/popemu/internal/reaction"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/array"
	"github.com/popemu/popemu/scheduler/internal/async"
	"github.com/popemu/popemu/scheduler/internal/counts"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/lockstep"
	"github.com/popemu/popemu/scheduler/internal/stop"
	"github.com/popemu/popemu/scheduler/internal/transit"
	"github.com/popemu/popemu/scheduler/internal/turns"
	"github.com/popemu/popemu/scheduler/internal/waves"
)

// New sets up a run at time zero. A nil start leaves all agents fresh.
func New[S comparable](protocol agent.Protocol[S], start agent.Start[S], config Config) (*Simulation, error) {
	if start == nil {
		return newFromStart(partsOf(protocol), nil, config)
	}
	return newFromStart(partsOf(protocol), func(states state.List, rng *random.Stream) error { return start(state.Slice[S](states), rng) }, config)
}

// typedParts are all of a simulation that is compiled for its state type.
type typedParts struct {
	protocol *state.Protocol
	loops    array.Loops
	channels waves.Channels
}

func partsOf[S comparable](protocol agent.Protocol[S]) typedParts {
	protocol = reaction.Adapt(protocol)
	return typedParts{state.Of(protocol), array.LoopsFor(protocol), waves.ChannelsFor(protocol)}
}

func newFromStart(parts typedParts, start func(state.List, *random.Stream) error, config Config) (*Simulation, error) {
	p := parts.protocol
	return build(parts, config, func(*Simulation) (engine.Start, error) {
		fresh := p.NewList(1)
		p.Fresh(fresh.At(0))
		if config.Engine == Counts && start == nil {
			return engine.Start{States: fresh, Counts: []int{config.Agents}}, nil
		}
		if config.Agents > MaxAgents {
			return engine.Start{}, errors.New("so many agents cannot be listed one by one: use NewFromGroups")
		}
		states := p.NewList(config.Agents)
		states.Fill(fresh.At(0))
		var err error
		if start != nil {
			err = start(states, new(random.New(config.Seed, "start")))
		}
		if config.Engine == Counts {
			return grouped(p, states), err
		}
		return engine.Start{States: states, Buffers: p.NewList(0)}, err
	})
}

// build puts a simulation together. It calls getAgents once all but the engine is there.
func build(parts typedParts, config Config, getAgents func(*Simulation) (engine.Start, error)) (_ *Simulation, err error) {
	if err := config.complete(); err != nil {
		return nil, err
	}
	if parts.protocol.Rates != nil {
		if err := config.CheckRates(); err != nil {
			return nil, err
		}
	}
	until, err := conditionOf(parts.protocol, config)
	if err != nil {
		return nil, err
	}
	s := &Simulation{config: config, protocol: parts.protocol, lastSnapshot: -1, adversaries: newAdversarySet(config.Seed, config.Adversaries), faults: transit.NewFaults(config.Seed, config.Faults)}
	s.connectOverlay()
	if s.pairs, err = turns.NewPairs(config.Sampler, config.Seed, config.Agents); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, s.pairs.Close())
		}
	}()
	defer engine.Blame(&err, "the protocol", 0)
	start, err := getAgents(s)
	if err != nil {
		return nil, err
	}
	setup := engine.Setup{
		Protocol: parts.protocol, Seed: config.Seed, Limit: config.Limit, Faults: s.faults,
		Callbacks: s.callbacks(),
	}
	if until != nil {
		s.until.Condition = until
		setup.Until = &s.until
	}
	if len(config.Always)+len(config.Finally) > 0 {
		s.judge = invariant.NewJudge(parts.protocol, config.Always, config.Finally)
	}
	// On the virtual clock a run may end with half of an exchange taken, which must not count.
	if len(config.Always) > 0 || s.judge != nil && config.Engine == Async && config.Async.Virtual && config.Async.NoHandshake {
		s.judge.Follows = true
		setup.Judge = s.judge
	}
	withPairs := turns.Setup{Setup: setup, Pairs: s.pairs}
	if config.Async.Delivery == nil {
		withPairs.Rates = parts.protocol.Rates
	} else if parts.protocol.Rates != nil {
		parts.protocol.Rates.Fit(max(config.Agents, 2))
		s.warnings = append(s.warnings, timelessWarning)
	}
	switch config.Engine {
	case Goroutine:
		s.engine = lockstep.OnGoroutines(withPairs, start, parts.channels)
	case Array:
		s.engine = lockstep.OnArray(withPairs, start, parts.loops)
	case Counts:
		s.engine = counts.New(setup, start)
	case Async:
		if s.engine, err = async.New(withPairs, start, config.Async.forEngine()); err != nil {
			return nil, err
		}
	}
	if s.judge != nil {
		s.beginJudging(parts.protocol, start.Saved)
	}
	s.checkTimes()
	config.Logger.Debug("simulation ready", zap.Int("agents", s.Agents()), zap.String("engine", string(config.Engine)))
	return s, nil
}

// conditionOf returns a run's stop condition, or nil if it has none.
func conditionOf(p *state.Protocol, config Config) (stop.Condition, error) {
	switch config.Until {
	case "":
		return nil, nil
	case Consensus:
		return stop.Consensus(p), nil
	case Converged:
		return stop.Converged(p, config.Band), nil
	case Done:
		if p.Finisher == nil {
			return nil, errors.New("this protocol has no stop condition of its own: give it the method Done")
		}
		return stop.Done(p), nil
	case Silent:
		if p.Enabled == nil {
			return nil, errors.New("this protocol cannot say when it is silent: give it the method Enabled(u, v), or stop at consensus or converged")
		}
		return stop.Silent(p), nil
	}
	return nil, fmt.Errorf("unknown stop condition %q: use %s, %s, %s or %s", config.Until, Silent, Consensus, Converged, Done)
}
