package scheduler

import (
	"errors"
	"fmt"

	"github.com/popemu/popemu/internal/state"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/counts"
	"github.com/popemu/popemu/scheduler/internal/engine"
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
