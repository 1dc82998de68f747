package turns

import (
	"fmt"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/variables"
)

// agentsBySlot holds states by slot. State and Set come after all interactions so far.
type agentsBySlot[S comparable] interface {
	Join(id agent.ID, state S)
	Leave(slot int)
	State(slot int) S
	Set(slot int, state S)
}

// A population is the adversaries' view of the agents. It carries each change to all that must know
// of it: the agents, the roster, the sampler and the stop condition. Package adversary documents its methods.
type population[S comparable] struct {
	// OnChange, if set, is called with each agent that joins, leaves or is overwritten.
	OnChange func(kind engine.ChangeKind, id agent.ID, state S)

	setup      Setup[S]
	roster     *step.Roster
	agents     agentsBySlot[S]
	codec      *variables.Codec[S]
	overwrites uint64
}

// newPopulation returns the view of some agents, which the roster lists.
func newPopulation[S comparable](setup Setup[S], r *step.Roster, agents agentsBySlot[S]) *population[S] {
	return &population[S]{setup: setup, roster: r, agents: agents, codec: variables.NewCodec(setup.Abilities.Protocol)}
}

// check panics, before anything has changed, if an adversary names a slot that nobody is in.
func (v *population[S]) check(slot int) {
	if slot < 0 || slot >= v.Len() {
		panic(fmt.Sprintf("there is no slot %d among %d agents", slot, v.Len()))
	}
}

// Len implements engine.Population.
func (v *population[S]) Len() int { return v.roster.Len() }

// NextID implements engine.Population.
func (v *population[S]) NextID() agent.ID { return v.roster.NextID() }

// Turnover implements engine.Population.
func (v *population[S]) Turnover() uint64 { return v.roster.Turnover() }

// Mark implements engine.Population.
func (v *population[S]) Mark(label string) { v.setup.Mark(label) }

// Freeze implements engine.Population.
func (v *population[S]) Freeze(slot int) { v.roster.Freeze(v.ID(slot)) }

// Thaw implements engine.Population.
func (v *population[S]) Thaw(slot int) { v.roster.Thaw(v.ID(slot)) }

// ID implements engine.Population.
func (v *population[S]) ID(slot int) agent.ID {
	v.check(slot)
	return v.roster.ID(int32(slot))
}

// Slot implements engine.Population.
func (v *population[S]) Slot(id agent.ID) (int, bool) {
	slot, present := v.roster.Slot(id)
	return int(slot), present
}

// Join implements engine.Population.
func (v *population[S]) Join() (agent.ID, error) {
	id := v.NextID()
	return id, v.add(engine.Joined, id, v.setup.Abilities.Protocol.Fresh())
}

// Rejoin implements engine.Population.
func (v *population[S]) Rejoin(id agent.ID, values adversary.Values) error {
	if _, present := v.roster.Slot(id); present || id >= v.NextID() {
		return fmt.Errorf("agent %d cannot rejoin, because it has not left", id)
	}
	if values == nil {
		return v.add(engine.Rejoined, id, v.setup.Abilities.Protocol.Fresh())
	}
	return v.add(engine.Rejoined, id, v.codec.State(values))
}

func (v *population[S]) add(kind engine.ChangeKind, id agent.ID, state S) error {
	if v.Len() >= v.setup.Limit {
		return fmt.Errorf("the population would pass %d agents, the most that fit in memory", v.setup.Limit)
	}
	if v.setup.Watch != nil {
		v.setup.Watch.Join(state)
	}
	v.agents.Join(id, state)
	v.roster.Join(id)
	v.setup.Pairs.Joined(id)
	if v.OnChange != nil {
		v.OnChange(kind, id, state)
	}
	return nil
}

// Leave implements engine.Population.
func (v *population[S]) Leave(slot int) {
	id := v.ID(slot)
	if v.setup.Watch != nil {
		v.setup.Watch.Leave(v.agents.State(slot))
	}
	if v.OnChange != nil {
		v.OnChange(engine.Left, id, v.agents.State(slot))
	}
	v.agents.Leave(slot)
	v.roster.Leave(slot)
	v.setup.Pairs.Left(id, slot)
}

// Output implements engine.Population.
func (v *population[S]) Output(slot int) float64 {
	v.check(slot)
	return v.setup.Abilities.Protocol.Output(v.agents.State(slot))
}

// State implements engine.Population.
func (v *population[S]) State(slot int) adversary.Values {
	v.check(slot)
	return v.codec.Values(nil, v.agents.State(slot))
}

// SetState implements engine.Population.
func (v *population[S]) SetState(slot int, values adversary.Values) {
	if v.roster.Frozen(v.ID(slot)) {
		return
	}
	state := v.codec.State(values)
	if v.setup.Watch != nil {
		v.setup.Watch.Change(v.agents.State(slot), state)
	}
	v.agents.Set(slot, state)
	v.overwrites++
	if v.OnChange != nil {
		v.OnChange(engine.Overwritten, v.ID(slot), state)
	}
}

// Overwrites returns the number of states that have been set so far.
func (v *population[S]) Overwrites() uint64 { return v.overwrites }

// Save fills in the view's part of a checkpoint.
func (v *population[S]) Save(h *codec.Checkpoint) { h.Overwrites = v.overwrites }

// Load undoes Save.
func (v *population[S]) Load(h *codec.Checkpoint) { v.overwrites = h.Overwrites }
