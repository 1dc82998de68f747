package scheduler

import (
	"errors"
	"fmt"

	"go.uber.org/zap"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/ability"
	"github.com/popemu/popemu/scheduler/internal/array"
	"github.com/popemu/popemu/scheduler/internal/async"
	"github.com/popemu/popemu/scheduler/internal/counts"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/lockstep"
	"github.com/popemu/popemu/scheduler/internal/stop"
	"github.com/popemu/popemu/scheduler/internal/transit"
	"github.com/popemu/popemu/scheduler/internal/turns"
)

// New sets up a run at time zero. A nil start leaves all agents fresh.
func New[S comparable](protocol agent.Protocol[S], start agent.Start[S], config Config) (*Simulation, error) {
	if config.Engine == Counts && start == nil {
		return NewFromGroups(protocol, []Group[S]{{protocol.Fresh(), config.Agents}}, config)
	}
	return build(protocol, config, func(*Simulation) (engine.Start[S], error) {
		if config.Agents > MaxAgents {
			return engine.Start[S]{}, errors.New("so many agents cannot be listed one by one: use NewFromGroups")
		}
		states := array.MakeStates[S](config.Agents)
		fresh := protocol.Fresh()
		for i := range states {
			states[i] = fresh
		}
		if start == nil {
			return engine.Start[S]{States: states}, nil
		}
		rng := random.New(config.Seed, "start")
		err := start(states, &rng)
		if config.Engine == Counts {
			return grouped(states), err
		}
		return engine.Start[S]{States: states}, err
	})
}

// build puts a simulation together. It calls getAgents once all but the engine is there.
func build[S comparable](protocol agent.Protocol[S], config Config, getAgents func(*Simulation) (engine.Start[S], error)) (*Simulation, error) {
	if err := config.complete(); err != nil {
		return nil, err
	}
	abilities := ability.Of(protocol)
	watch, err := newWatch(abilities, config)
	if err != nil {
		return nil, err
	}
	s := &Simulation{config: config, lastSnapshot: -1, adversaries: newAdversarySet(config.Seed, config.Adversaries), faults: transit.NewFaults(config.Seed, config.Faults)}
	if s.pairs, err = turns.NewPairs(config.Sampler, config.Seed, config.Agents); err != nil {
		return nil, err
	}
	start, err := getAgents(s)
	if err != nil {
		return nil, errors.Join(err, s.pairs.Close())
	}
	setup := engine.Setup[S]{
		Abilities: abilities, Seed: config.Seed, Limit: config.Limit, Watch: watch, Faults: s.faults,
		Callbacks: engine.Callbacks{OnTick: config.OnTick, OnRecord: config.OnRecord, OnChange: config.OnChange, Mark: s.mark},
	}
	if (config.Engine == Goroutine || config.Engine == Array) && s.faults.OnlyLose() {
		setup.Watch = withWitnesses(watch, abilities, config)
	}
	switch config.Engine {
	case Goroutine:
		s.engine = lockstep.OnGoroutines(turns.Setup[S]{Setup: setup, Pairs: s.pairs}, start)
	case Array:
		s.engine = lockstep.OnArray(turns.Setup[S]{Setup: setup, Pairs: s.pairs}, start)
	case Counts:
		s.engine = counts.New(setup, start, distanceTo(abilities, config))
	case Async:
		if s.engine, err = async.New(turns.Setup[S]{Setup: setup, Pairs: s.pairs}, start, config.Async); err != nil {
			return nil, errors.Join(err, s.pairs.Close())
		}
	}
	s.checkTimes()
	config.Logger.Debug("simulation ready", zap.Int("agents", s.Agents()), zap.String("engine", string(config.Engine)))
	return s, nil
}

// newWatch returns the watch for a run's stop condition, or nil if it has none.
func newWatch[S comparable](abilities ability.Set[S], config Config) (stop.Watch[S], error) {
	switch config.Until {
	case "":
		return nil, nil
	case Consensus:
		return stop.Consensus(abilities.Protocol), nil
	case Converged:
		return stop.Converged(abilities.Protocol, config.Band), nil
	case Done:
		if abilities.Finisher == nil {
			return nil, errors.New("this protocol has no stop condition of its own: give it the method Done")
		}
		return stop.Done(abilities.Protocol, abilities.Finisher), nil
	case Silent:
		if abilities.Silencer == nil {
			return nil, errors.New("this protocol cannot say when it is silent: give it the method Enabled(u, v), or stop at consensus or converged")
		}
		return stop.Silent(abilities.Silencer), nil
	}
	return nil, fmt.Errorf("unknown stop condition %q: use %s, %s, %s or %s", config.Until, Silent, Consensus, Converged, Done)
}

// withWitnesses returns the quicker form of a watch, if it has one. That needs an engine in which
// a state changes only in its agent's turn.
func withWitnesses[S comparable](watch stop.Watch[S], abilities ability.Set[S], config Config) stop.Watch[S] {
	switch config.Until {
	case Consensus:
		return stop.WitnessConsensus(abilities.Protocol)
	case Converged:
		return stop.WitnessConverged(abilities.Protocol, config.Band)
	case Silent:
		return stop.WitnessSilent(abilities.Silencer)
	default:
		return watch
	}
}
