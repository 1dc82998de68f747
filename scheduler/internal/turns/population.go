package turns

import (
	"fmt"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/internal/trace"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// A population is the adversaries' view of the agents. It carries each change to all that must know
// of it: the agents, the roster, the sampler and the stop condition. Package adversary documents its methods.
type population struct {
	// OnChange, if set, is called with each agent that joins, leaves or is overwritten.
	OnChange func(kind engine.ChangeKind, id agent.ID, s state.Ref)

	setup      Setup
	roster     *step.Roster
	runner     Runner
	now        func() parallel.Time
	agents     States
	overwrites uint64
	scratch    state.Ref
}

// stateIn returns an agent's state after all interactions so far.
func (v *population) stateIn(slot int) state.Ref {
	v.runner.Wait()
	return v.agents.State(slot)
}

// check panics, before anything has changed, if an adversary names a slot that nobody is in.
func (v *population) check(slot int) {
	if slot < 0 || slot >= v.Len() {
		panic(fmt.Sprintf("there is no slot %d among %d agents", slot, v.Len()))
	}
}

// Len implements engine.Population.
func (v *population) Len() int { return v.roster.Len() }

// NextID implements engine.Population.
func (v *population) NextID() agent.ID { return v.roster.NextID() }

// Turnover implements engine.Population.
func (v *population) Turnover() uint64 { return v.roster.Turnover() }

// Mark implements engine.Population.
func (v *population) Mark(label string) { v.setup.Mark(label) }

// Freeze implements engine.Population.
func (v *population) Freeze(slot int) { v.roster.Freeze(v.ID(slot)) }

// Thaw implements engine.Population.
func (v *population) Thaw(slot int) { v.roster.Thaw(v.ID(slot)) }

// ID implements engine.Population.
func (v *population) ID(slot int) agent.ID {
	v.check(slot)
	return v.roster.ID(int32(slot))
}

// Slot implements engine.Population.
func (v *population) Slot(id agent.ID) (int, bool) {
	slot, present := v.roster.Slot(id)
	return int(slot), present
}

// Join implements engine.Population.
func (v *population) Join() (agent.ID, error) {
	id := v.NextID()
	v.setup.Protocol.Fresh(v.scratch)
	return id, v.add(engine.Joined, id, v.scratch)
}

// Rejoin implements engine.Population.
func (v *population) Rejoin(id agent.ID, values adversary.Values) error {
	if _, present := v.roster.Slot(id); present || id >= v.NextID() {
		return fmt.Errorf("agent %d cannot rejoin, because it has not left", id)
	}
	if values == nil {
		v.setup.Protocol.Fresh(v.scratch)
	} else {
		v.setup.Protocol.SetValues(v.scratch, values)
	}
	return v.add(engine.Rejoined, id, v.scratch)
}

func (v *population) add(kind engine.ChangeKind, id agent.ID, s state.Ref) error {
	if v.Len() >= v.setup.Limit {
		return fmt.Errorf("the population would pass %d agents, the most that fit in memory", v.setup.Limit)
	}
	if v.setup.Watch != nil {
		v.setup.Watch.Join(s)
	}
	if judge := v.setup.Judge; judge != nil {
		judge.Event(v.now(), map[engine.ChangeKind]trace.Kind{engine.Joined: trace.Joined, engine.Rejoined: trace.Rejoined}[kind], id, state.Ref{}, s)
	}
	v.agents.Join(id, s)
	v.roster.Join(id)
	v.setup.Pairs.Joined(id)
	if v.OnChange != nil {
		v.OnChange(kind, id, s)
	}
	return nil
}

// Leave implements engine.Population.
func (v *population) Leave(slot int) {
	id := v.ID(slot)
	if v.setup.Watch != nil {
		v.setup.Watch.Leave(v.stateIn(slot))
	}
	if v.OnChange != nil {
		v.OnChange(engine.Left, id, v.stateIn(slot))
	}
	if judge := v.setup.Judge; judge != nil {
		judge.Event(v.now(), trace.Left, id, v.stateIn(slot), state.Ref{})
	}
	v.agents.Leave(slot)
	v.roster.Leave(slot)
	v.setup.Pairs.Left(id, slot)
}

// Output implements engine.Population.
func (v *population) Output(slot int) float64 {
	v.check(slot)
	return v.setup.Protocol.Output(v.stateIn(slot))
}

// State implements engine.Population.
func (v *population) State(slot int) adversary.Values {
	v.check(slot)
	return v.setup.Protocol.Values(nil, v.stateIn(slot))
}

// SetState implements engine.Population.
func (v *population) SetState(slot int, values adversary.Values) {
	if v.roster.Frozen(v.ID(slot)) {
		return
	}
	s := v.scratch
	v.setup.Protocol.SetValues(s, values)
	if v.setup.Watch != nil {
		v.setup.Watch.Change(v.stateIn(slot), s)
	}
	if judge := v.setup.Judge; judge != nil {
		judge.Event(v.now(), trace.Overwritten, v.ID(slot), v.stateIn(slot), s)
	}
	v.runner.Wait()
	v.agents.Set(slot, s)
	v.overwrites++
	if v.OnChange != nil {
		v.OnChange(engine.Overwritten, v.ID(slot), s)
	}
}

// Overwrites returns the number of states that have been set so far.
func (v *population) Overwrites() uint64 { return v.overwrites }

// Save fills in the population's part of a checkpoint.
func (v *population) Save(h *codec.Checkpoint) { h.Overwrites = v.overwrites }

// Load undoes Save.
func (v *population) Load(h *codec.Checkpoint) { v.overwrites = h.Overwrites }
