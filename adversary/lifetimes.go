package adversary

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Lifetimes gives every agent a session of random length, after which it leaves, while fresh
// agents arrive as a Poisson process. The agents present when it starts begin their sessions
// then, and those that other adversaries add get one too.
type Lifetimes struct {
	parallel.Window
	// Session draws a session's length in units, and Mean is its mean.
	Session random.Law
	Mean    float64
	// Arrivals is the arrivals per unit. If negative, it is the rate that keeps the expected
	// size at what it was when this adversary started.
	Arrivals float64
	persist.State[lifetimesState]
}

type lifetimesState struct {
	Departures  parallel.Agenda[agent.ID]
	NextArrival parallel.Time
	Rate        float64
	Known       agent.ID // the agents below this have been given their sessions
}

// Act implements [Adversary].
func (l *Lifetimes) Act(now parallel.Time, pop Population, rng *random.Stream) (parallel.Time, error) {
	return during(l.Window, "turnover", now, pop, func() (parallel.Time, error) {
		s := &l.Saved
		if now == l.At {
			s.Rate = l.Arrivals
			if s.Rate < 0 {
				s.Rate = float64(pop.Len()) / l.Mean
			}
			for slot := range pop.Len() {
				s.Departures.Add(after(now, l.Session(rng)), pop.ID(slot))
			}
			s.Known, s.NextArrival = pop.NextID(), poisson(l.Window, now, s.Rate, rng)
		}
		for s.Departures.Next() <= now {
			if slot, present := pop.Slot(s.Departures.Pop()); present {
				pop.Leave(slot)
			}
		}
		if s.NextArrival <= now {
			if _, err := pop.Join(); err != nil {
				return 0, err
			}
			s.NextArrival = poisson(l.Window, now, s.Rate, rng)
		}
		return l.Notice(now, pop, rng), nil
	})
}

// Notice implements [Follower].
func (l *Lifetimes) Notice(now parallel.Time, pop Population, rng *random.Stream) parallel.Time {
	if !l.Contains(now) {
		return poisson(l.Window, now, 0, rng)
	}
	s := &l.Saved
	for ; s.Known < pop.NextID(); s.Known++ {
		s.Departures.Add(after(now, l.Session(rng)), s.Known)
	}
	// Forget the sessions of agents that other adversaries removed. Long ones would otherwise pile up.
	if s.Departures.Len() > 4*pop.Len()+1024 {
		s.Departures.Keep(func(id agent.ID) bool {
			_, present := pop.Slot(id)
			return present
		})
	}
	return min(s.NextArrival, s.Departures.Next(), l.End())
}
