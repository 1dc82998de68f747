package sampler

import (
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Matching works in rounds of n/2 interactions, each a uniformly random perfect matching. If
// n is odd, one agent sits the round out.
type Matching struct{ persist.State[groups] }

// Next implements [Sampler]. The front group holds the slots that have met in this round.
func (m *Matching) Next(n int, rng *random.Stream) (Pair, error) {
	g := &m.Saved
	for len(g.Order) < n {
		g.add()
	}
	for len(g.Order) > n {
		g.remove(len(g.Order) - 1)
	}
	if n-g.Front < 2 {
		g.Front = 0
	}
	u := g.promote(g.Front + rng.IntN(n-g.Front))
	v := g.promote(g.Front + rng.IntN(n-g.Front))
	return Pair{Initiator: u, Responder: v}, nil
}
