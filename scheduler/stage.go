package scheduler

import (
	"fmt"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/sampler"
)

// A stage is the simulation as an adversary sees it.
type stage struct{ *Simulation }

var _ adversary.Population = stage{}

// check panics, before anything has changed, if an adversary names a slot that nobody is in.
func (s stage) check(slot int) {
	if slot < 0 || slot >= s.roster.n {
		panic(fmt.Sprintf("there is no slot %d among %d agents", slot, s.roster.n))
	}
}

func (s stage) Len() int          { return s.roster.n }
func (s stage) NextID() agent.ID  { return s.roster.next }
func (s stage) Mark(label string) { s.mark(label) }
func (s stage) Freeze(slot int)   { s.roster.frozen[s.ID(slot)] = true }
func (s stage) Thaw(slot int)     { delete(s.roster.frozen, s.ID(slot)) }

func (s stage) ID(slot int) agent.ID {
	s.check(slot)
	return s.roster.id(int32(slot))
}

func (s stage) Slot(id agent.ID) (int, bool) {
	slot, present := s.roster.slot(id)
	return int(slot), present
}

func (s stage) Join() (agent.ID, error) {
	id := s.roster.next
	return id, s.add(id, nil)
}

func (s stage) Rejoin(id agent.ID, state adversary.Values) error {
	if _, present := s.roster.slot(id); present || id >= s.roster.next {
		return fmt.Errorf("agent %d cannot rejoin, because it has not left", id)
	}
	return s.add(id, state)
}

func (s stage) add(id agent.ID, state adversary.Values) error {
	if s.roster.n >= s.config.Limit {
		return fmt.Errorf("the population would pass %d agents, the most that fit in memory", s.config.Limit)
	}
	s.states.join(state)
	s.roster.join(id)
	if f, ok := s.drawer.sampler.(sampler.Follower); ok {
		f.Joined(id, &s.drawer.rng)
	}
	return nil
}

func (s stage) Leave(slot int) {
	id := s.ID(slot)
	s.states.leave(slot)
	s.roster.leave(slot)
	if f, ok := s.drawer.sampler.(sampler.Follower); ok {
		f.Left(id, slot)
	}
}

func (s stage) Output(slot int) float64 {
	s.check(slot)
	s.settle()
	return s.states.output(slot)
}

func (s stage) State(slot int) adversary.Values {
	s.check(slot)
	s.settle()
	return s.states.values(slot)
}

func (s stage) SetState(slot int, state adversary.Values) {
	if !s.roster.isFrozen(s.ID(slot)) {
		s.settle()
		s.states.set(slot, state)
	}
}
