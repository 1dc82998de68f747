package sampler

import (
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Starve is a hostile scheduler. It looks at the outputs once a unit, and lets the agents
// with the highest output meet only each other, so that what they know does not spread. To be
// fair, it draws uniformly for one unit after every Bound hostile units.
type Starve struct {
	Bound int
	persist.State[starveState]
}

type starveState struct {
	Groups groups // the front group is kept apart
	Units  int    // the looks since the last fair unit
}

// Start implements [Starter].
func (s *Starve) Start(n int, _ *random.Stream) error {
	for range n {
		s.Saved.Groups.add()
	}
	return nil
}

// Look implements [Watcher].
func (s *Starve) Look(n int, output func(int) float64) int {
	g := &s.Saved.Groups
	g.Front = 0
	if s.Saved.Units++; s.Saved.Units > s.Bound {
		s.Saved.Units = 0
		return n
	}
	highest := math.Inf(-1)
	for slot := range n {
		x := output(slot)
		if x > highest {
			highest, g.Front = x, 0
		}
		if x == highest {
			g.promote(int(g.Index[slot]))
		}
	}
	return n
}

// Next implements [Sampler].
func (s *Starve) Next(n int, rng *random.Stream) (Pair, error) {
	g := &s.Saved.Groups
	if n == 2 && g.Front == 1 {
		return Pair{}, ErrIdle
	}
	for {
		i, group := rng.IntN(n), g.Order[:g.Front]
		if i >= g.Front {
			i, group = i-g.Front, g.Order[g.Front:]
		}
		if len(group) > 1 {
			return Pair{Initiator: group[i], Responder: group[other(i, len(group), rng)]}, nil
		}
	}
}

// Joined implements [Follower].
func (s *Starve) Joined(agent.ID, *random.Stream) { s.Saved.Groups.add() }

// Left implements [Follower].
func (s *Starve) Left(_ agent.ID, slot int) { s.Saved.Groups.remove(slot) }
