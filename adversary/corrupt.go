package adversary

import (
	"cmp"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// A Forger returns the state that a victim gets. It may change and return the victim's old one.
type Forger func(had Values, rng *random.Stream) (Values, error)

func (f Forger) apply(pop Population, slot int, rng *random.Stream) error {
	state, err := f(pop.State(slot), rng)
	if err == nil {
		pop.SetState(slot, state)
	}
	return err
}

// Corrupt overwrites agents' states.
type Corrupt struct {
	persist.Nothing
	parallel.Window
	// Victims are hit each Every. If Every is zero, it strikes once.
	Victims Victims
	Every   parallel.Time
	State   Forger
	// Certain says that State uses no randomness, so that it can be applied to many equal agents at once.
	Certain bool
	// Label names the event. It defaults to "corruption".
	Label string
}

// Act implements [Adversary].
func (c Corrupt) Act(now parallel.Time, pop Population, rng *random.Stream) (parallel.Time, error) {
	return strikes(c.Window, c.Every, cmp.Or(c.Label, "corruption"), now, pop, func() error {
		if counted, ok := pop.(Counted); ok {
			return counted.SetMany(c.Victims.count(pop), c.Victims.Pick, c.State, rng)
		}
		for _, slot := range c.Victims.slots(pop, rng) {
			if err := c.State.apply(pop, slot, rng); err != nil {
				return err
			}
		}
		return nil
	})
}

// Stuck freezes agents during a window. They never change, and keep showing one state.
type Stuck struct {
	parallel.Window
	Victims Victims
	// Shows makes that state. If it is nil, they keep the state that they have.
	Shows Forger
	// Saved lists the frozen agents.
	persist.State[[]agent.ID]
}

// Act implements [Adversary].
func (s *Stuck) Act(now parallel.Time, pop Population, rng *random.Stream) (parallel.Time, error) {
	if now < s.At {
		return s.At, nil
	}
	if now >= s.End() {
		pop.Mark("stuck agents freed")
		for _, id := range s.Saved {
			if slot, present := pop.Slot(id); present {
				pop.Thaw(slot)
			}
		}
		return parallel.Never, nil
	}
	pop.Mark("agents get stuck")
	for _, slot := range s.Victims.slots(pop, rng) {
		if s.Shows != nil {
			if err := s.Shows.apply(pop, slot, rng); err != nil {
				return 0, err
			}
		}
		pop.Freeze(slot)
		s.Saved = append(s.Saved, pop.ID(slot))
	}
	return s.End(), nil
}
