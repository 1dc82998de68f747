package adversary

import (
	"errors"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// A Pausable population is one whose agents handle messages, as on the async engine.
type Pausable interface {
	// Pause makes an agent handle nothing, until Resume has been called as often. It then handles all that has waited.
	Pause(slot int)
	Resume(slot int)
}

// Pause stops agents for a while, as a long garbage collection or a stopped process does. They stay in
// the population, and keep their states and their open exchanges.
type Pause struct {
	parallel.Window
	// Victims are paused each Every. If Every is zero, it strikes once.
	Victims    Victims
	For, Every parallel.Time
	persist.State[pauseState]
}

type pauseState struct {
	// Paused has the agents by the end of their pause.
	Paused     parallel.Agenda[agent.ID]
	NextStrike parallel.Time
}

// Act implements [Adversary].
func (p *Pause) Act(now parallel.Time, pop Population, rng *random.Stream) (next parallel.Time, err error) {
	agents, ok := pop.(Pausable)
	if !ok {
		return 0, errors.New("only agents that handle messages can be paused: use the async engine")
	}
	s := &p.Saved
	for s.Paused.Next() <= now {
		if slot, present := pop.Slot(s.Paused.Pop()); present {
			agents.Resume(slot)
		}
	}
	if s.NextStrike <= now {
		s.NextStrike, err = strikes(p.Window, p.Every, "pause", now, pop, func() error {
			for _, slot := range p.Victims.slots(pop, rng) {
				agents.Pause(slot)
				s.Paused.Add(now.Add(max(p.For, 1)), pop.ID(slot))
			}
			return nil
		})
	}
	return min(s.NextStrike, s.Paused.Next()), err
}
