package adversary

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Crash takes agents down and later brings them back with the state that they had. While an
// agent is down it is not part of the population. Those that are down when the window closes
// still come back.
type Crash struct {
	parallel.Window
	// Rate is the crashes per agent per unit, as a Poisson process. If it is zero, Victims
	// crash together when the window opens.
	Rate    float64
	Victims Victims
	// Down draws how many units an agent stays down.
	Down random.Law
	persist.State[crashState]
}

type crashState struct {
	Down      parallel.Agenda[absentAgent]
	NextCrash parallel.Time
}

// An absentAgent is an agent that is away and may come back.
type absentAgent struct {
	ID    agent.ID
	State Values
}

// Act implements [Adversary].
func (c *Crash) Act(now parallel.Time, pop Population, rng *random.Stream) (parallel.Time, error) {
	s := &c.Saved
	for s.Down.Next() <= now {
		back := s.Down.Pop()
		if err := pop.Rejoin(back.ID, back.State); err != nil {
			return 0, err
		}
	}
	switch {
	case now < c.At:
	case now == c.At && c.Rate == 0:
		pop.Mark("crash")
		for _, slot := range c.Victims.slots(pop, rng) {
			c.crash(now, pop, slot, rng)
		}
	case now == c.At:
		pop.Mark("crashing starts")
	case now == c.End() && c.Rate > 0:
		pop.Mark("crashing ends")
	case now == s.NextCrash && pop.Len() > 0:
		c.crash(now, pop, rng.IntN(pop.Len()), rng)
	}
	return c.Notice(now, pop, rng), nil
}

func (c *Crash) crash(now parallel.Time, pop Population, slot int, rng *random.Stream) {
	c.Saved.Down.Add(after(now, c.Down(rng)), absentAgent{pop.ID(slot), pop.State(slot)})
	pop.Leave(slot)
}

// Notice implements [Follower].
func (c *Crash) Notice(now parallel.Time, pop Population, rng *random.Stream) parallel.Time {
	c.Saved.NextCrash = parallel.Never
	if c.Rate > 0 || now < c.At {
		c.Saved.NextCrash = poisson(c.Window, now, c.Rate*float64(pop.Len()), rng)
	}
	return min(c.Saved.NextCrash, c.Saved.Down.Next())
}
