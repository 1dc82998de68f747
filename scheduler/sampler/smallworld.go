package sampler

import (
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// SmallWorld is a Watts–Strogatz graph. Each agent has edges to the next Degree/2 on a ring,
// and each edge's far end is moved to a random agent with probability Rewire. An edge whose
// far node has gone is moved again.
type SmallWorld struct {
	Degree int
	Rewire float64
	// Saved has Degree/2 far ends for each node, with onRing for those not moved.
	persist.State[[]int32]
	warnings []string
}

const onRing = -1

// Start implements [Starter].
func (w *SmallWorld) Start(n int, rng *random.Stream) error {
	if n < 2 {
		return nil
	}
	w.resize(n, rng)
	parts := newComponents(n)
	for edge := range w.Saved {
		parts.join(w.ends(edge, n, rng))
	}
	w.warnings = parts.warnings()
	return nil
}

// Warnings implements [Warner].
func (w *SmallWorld) Warnings() []string { return w.warnings }

// Next implements [Sampler].
func (w *SmallWorld) Next(n int, rng *random.Stream) (Pair, error) {
	w.resize(n, rng)
	for {
		if a, b := w.ends(rng.IntN(len(w.Saved)), n, rng); a != b {
			return either(a, b, rng), nil
		}
	}
}

func (w *SmallWorld) resize(n int, rng *random.Stream) {
	half := w.Degree / 2
	for edge := len(w.Saved); edge < n*half; edge++ {
		w.Saved = append(w.Saved, onRing)
		if rng.Float64() < w.Rewire {
			w.Saved[edge] = other(edge/half, n, rng)
		}
	}
	w.Saved = w.Saved[:n*half]
}

func (w *SmallWorld) ends(edge, n int, rng *random.Stream) (near, far int32) {
	node, reach := edge/(w.Degree/2), edge%(w.Degree/2)+1
	if w.Saved[edge] == onRing {
		return int32(node), int32((node + reach) % n)
	}
	if int(w.Saved[edge]) >= n {
		w.Saved[edge] = other(node, n, rng)
	}
	return int32(node), w.Saved[edge]
}

// other draws a number below n that is not u.
func other(u, n int, rng *random.Stream) int32 {
	v := rng.IntN(n - 1)
	if v >= u {
		v++
	}
	return int32(v)
}
