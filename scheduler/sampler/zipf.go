package sampler

import (
	"math"

	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/agent/random"
)

// Zipf makes some agents far busier than others. The agent in slot i is drawn, as initiator
// and as responder, in proportion to (i+1)^−Exponent.
type Zipf struct {
	persist.Nothing
	Exponent float64

	n    int     // the population for which area holds
	area float64 // under the curve, from 0 to n
}

// Next implements [Sampler].
func (z *Zipf) Next(n int, rng *random.Stream) (Pair, error) {
	if n != z.n {
		z.n, z.area = n, 1+z.integral(float64(n))
	}
	u := z.slot(rng)
	for {
		if v := z.slot(rng); v != u {
			return Pair{Initiator: u, Responder: v}, nil
		}
	}
}

// slot draws by rejection, which needs no table and so costs nothing when n changes. The curve
// min(1, x^−s) lies above the weight of rank ⌈x⌉ everywhere, and can be sampled by inversion.
func (z *Zipf) slot(rng *random.Stream) int32 {
	for {
		area := float64(rng.Float64() * z.area)
		if area <= 1 {
			return 0
		}
		x := z.inverse(area - 1)
		rank := math.Ceil(x)
		if rank <= float64(z.n) && rng.Float64() < portable.Pow(x/rank, z.Exponent) {
			return int32(rank) - 1
		}
	}
}

// harmonic reports whether the exponent is so near 1 that the general formulas lose precision.
func (z *Zipf) harmonic() bool { return math.Abs(z.Exponent-1) < 1e-7 }

// integral is the area under x^−s from 1 to x.
func (z *Zipf) integral(x float64) float64 {
	if z.harmonic() {
		return portable.Log(x)
	}
	return (portable.Pow(x, 1-z.Exponent) - 1) / (1 - z.Exponent)
}

func (z *Zipf) inverse(area float64) float64 {
	if z.harmonic() {
		return portable.Exp(area)
	}
	base := 1 + float64(area*(1-z.Exponent))
	return portable.Pow(max(base, math.SmallestNonzeroFloat64), 1/(1-z.Exponent))
}
