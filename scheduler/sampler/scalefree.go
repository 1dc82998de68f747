package sampler

import (
	"slices"

	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// ScaleFree is a Barabási–Albert graph. Each node links to Links earlier ones, chosen in
// proportion to their degrees, so the first slots are hubs.
type ScaleFree struct {
	Links int
	persist.State[scaleFreeGraph]
}

type scaleFreeGraph struct {
	Nodes int
	Ends  []int32 // two for each edge, in the order of the later node
}

// Next implements [Sampler].
func (f *ScaleFree) Next(n int, rng *random.Stream) (Pair, error) {
	g := &f.Saved
	for ; g.Nodes < n; g.Nodes++ {
		older := len(g.Ends)
		for link := range min(f.Links, g.Nodes) {
			target := int32(link) // the first nodes form a clique
			for g.Nodes > f.Links {
				if target = g.Ends[rng.IntN(older)]; !slices.Contains(g.Ends[older:], target) {
					break
				}
			}
			g.Ends = append(g.Ends, int32(g.Nodes), target)
		}
	}
	for ; g.Nodes > n; g.Nodes-- {
		g.Ends = g.Ends[:len(g.Ends)-2*min(f.Links, g.Nodes-1)]
	}
	i := rng.IntN(len(g.Ends))
	return Pair{Initiator: g.Ends[i], Responder: g.Ends[i^1]}, nil
}
