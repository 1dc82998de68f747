package scheduler

import (
	"errors"
	"fmt"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/ability"
	"github.com/popemu/popemu/scheduler/internal/counts"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/stop"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/sampler"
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
	config.Engine = Counts
	return build(protocol, config, func(*Simulation) (start engine.Start[S], err error) {
		mismatch := fmt.Errorf("the groups do not add up to the %d agents of the config", config.Agents)
		left := config.Agents
		for _, g := range groups {
			if g.Agents < 0 || g.Agents > left {
				return start, mismatch
			}
			left -= g.Agents
			start.States, start.Counts = append(start.States, g.State), append(start.Counts, g.Agents)
		}
		if left > 0 {
			return start, mismatch
		}
		return start, nil
	})
}

// grouped turns agents that are listed one by one into counts.
func grouped[S comparable](states []S) (start engine.Start[S]) {
	index := map[S]int{}
	for _, s := range states {
		if _, known := index[s]; !known {
			index[s] = len(start.States)
			start.States, start.Counts = append(start.States, s), append(start.Counts, 0)
		}
		start.Counts[index[s]]++
	}
	return start
}

// CheckCounts returns why the [Counts] engine would refuse the config, or nil.
func (c *Config) CheckCounts() error {
	const advice = "needs to know single agents, which the counts engine does not: use the array engine"
	if _, uniform := c.Sampler.(sampler.Uniform); !uniform && c.Sampler != nil {
		return errors.New("any scheduler but the uniform one " + advice)
	}
	for i, a := range c.Adversaries {
		if !adversary.WorksOnCounts(a) {
			return fmt.Errorf("adversary %d %s", i+1, advice)
		}
	}
	for i, r := range c.Faults {
		if _, loss := r.Fault.(network.Loss); !loss {
			return fmt.Errorf("fault %d %s", i+1, advice)
		}
	}
	return nil
}

// distanceTo returns a run's stop condition for the counts engine, or nil. newWatch has checked it.
func distanceTo[S comparable](abilities ability.Set[S], config Config) stop.Distance[S] {
	switch config.Until {
	case Consensus:
		return stop.ToConsensus(abilities.Protocol)
	case Converged:
		return stop.ToConverged(abilities.Protocol, config.Band)
	case Done:
		return stop.ToDone(abilities.Protocol, abilities.Finisher)
	case Silent:
		return stop.ToSilent(abilities.Silencer)
	}
	return nil
}
