package sampler

import (
	"math"

	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// The generated graphs (Ring, Grid, Regular, SmallWorld and ScaleFree) have one node for each
// slot, and draw a uniformly random edge in a random direction. They keep their shape under
// churn: the agent in the last slot moves to a leaver's node and takes over its edges, the last
// node goes, and a newcomer gets a new last node by the graph's own rule.

// Ring lets each agent meet its two neighbours on a cycle.
type Ring struct{ persist.Nothing }

// Next implements [Sampler].
func (Ring) Next(n int, rng *random.Stream) (Pair, error) {
	u := rng.IntN(n)
	return either(int32(u), int32((u+1)%n), rng), nil
}

// Grid lets each agent meet its four neighbours on a square grid, which is filled row by row
// and does not wrap around.
type Grid struct {
	// Width is the length of a row. Zero means the square root of the first population.
	Width int
	persist.State[int]
}

// Next implements [Sampler].
func (g *Grid) Next(n int, rng *random.Stream) (Pair, error) {
	if g.Saved == 0 {
		if g.Saved = g.Width; g.Width == 0 {
			g.Saved = int(math.Ceil(math.Sqrt(float64(n))))
		}
	}
	for width := g.Saved; ; { // at least one try in four finds an edge
		edge := rng.IntN(2 * n)
		u, down := edge/2, edge%2 == 1
		if down && u+width < n {
			return either(int32(u), int32(u+width), rng), nil
		}
		if !down && u+1 < n && (u+1)%width != 0 {
			return either(int32(u), int32(u+1), rng), nil
		}
	}
}
