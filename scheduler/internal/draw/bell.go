package draw

import (
	"math"

	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/agent/random"
)

// A bell is a distribution whose probabilities are one over a product of factorials, times a power.
// From the mode to mode + d, the factorial of each rising − 1 grows by d, and that of each falling − 1 shrinks.
type bell struct {
	mode, most int
	// offset is the mean less the mode.
	offset, variance float64
	rising, falling  [2]float64
	terms            int
	// The logarithm of numerator / denominator is the slope: the part of the height that is in proportion
	// to d. Taking it out keeps huge terms from cancelling.
	numerator, denominator float64
}

// draw is Stadlober's ratio of uniforms (1989).
func (b *bell) draw(rng *random.Stream) int {
	const twiceRootOfTwoOverE, threeLessTwiceRootOfThreeOverE = 1.7155277699214135, 0.8989161620588988
	width := float64(twiceRootOfTwoOverE*math.Sqrt(b.variance+0.5)) + threeLessTwiceRootOfThreeOverE
	precision := 1 / b.variance
	for {
		u, v := rng.Float64(), rng.Float64()
		d := math.Floor(b.offset + 0.5 + width*(v-0.5)/u)
		// The normal curve decides most tries. What it will say is nearly always clear from u and v alone.
		// Asking that first lets the processor find a mispredicted branch long before it has d.
		threshold := 2 * roughLog(u)
		height, margin, valid := b.normalHeight(d, precision)
		margin += 2 * roughLogError
		if z := twiceRootOfTwoOverE * (v - 0.5); z*z < -2*u*u*threshold {
			if valid && threshold < height-margin {
				return b.mode + int(d)
			}
		} else if valid && threshold > height+margin {
			continue
		}
		if b.accepts(d, u) {
			return b.mode + int(d)
		}
	}
}

// normalHeight estimates the height at d to within a margin. precision is one over the variance. If
// the estimate is valid, mode + d is a possible value.
//
// A step from the mean + t changes the height by the logarithms of four factors at most, each 1 ± (t or t + 1)/m,
// and the inverses of their m add up to the precision. Taking t + 1/2 for both gives the margin's
// first term. Taking x for log(1 + x), which is off by x² at most while |x| ≤ 1/2, gives the second.
func (b *bell) normalHeight(d, precision float64) (height, margin float64, valid bool) {
	reach := math.Abs(d) + 3
	x := reach * precision
	return d * (b.offset - d/2) * precision, x / 2 * (1 + reach*x), x <= 0.5
}

// accepts reports whether u² is at most the probability of mode + d over that of the mode.
func (b *bell) accepts(d, u float64) bool {
	if d < -float64(b.mode) || d > float64(b.most-b.mode) {
		return false
	}
	var up, down float64
	for i := range b.terms {
		up, down = up+1/b.rising[i], down+1/b.falling[i]
	}
	// A parabola with the true slope is closer than the normal curve, and has only the second of its errors.
	slope, threshold, x := log(b.numerator/b.denominator), 2*log(u), math.Abs(d)*(up+down)
	rough, margin := float64(d*(slope-(float64((d-1)*up)+float64((d+1)*down))/2)), float64(math.Abs(d)*x*x)
	if x <= 0.5 && math.Abs(rough-threshold) > margin {
		return threshold < rough
	}
	return threshold <= b.height(d, slope)
}

// height returns the logarithm of the probability of mode + d over that of the mode.
func (b *bell) height(d, slope float64) float64 {
	height := float64(d * slope)
	for i := range b.terms {
		height -= curvature(b.rising[i], d) + curvature(b.falling[i], -d)
	}
	return height
}

// curvature returns log Γ(y + d) − log Γ(y) − d·log y, by Stirling's series.
func curvature(y, d float64) float64 {
	z, inverse := y+d, 1/y
	main := float64((z-0.5)*Log1p(float64(d*inverse))) - d
	switch smaller := min(y, z); {
	case smaller > 1e9:
		return main
	case smaller > 1e4:
		return main - d*inverse/(12*z)
	case z < y/2: // 1 + d/y would have lost its last digits
		main = float64((z-0.5)*log(z*inverse)) - d
	}
	return main + stirlingError(z) - stirlingError(y)
}

// smallErrors has stirlingError for the numbers at which its series is not good enough.
var smallErrors = func() (all [32]float64) {
	logGamma := 0.0
	for i := 1; i < len(all); i++ {
		z := float64(i)
		all[i] = logGamma - float64((z-0.5)*portable.Log(z)) + z - portable.Log(2*math.Pi)/2
		logGamma += portable.Log(z)
	}
	return all
}()

// stirlingError is by how much log Γ of a whole number exceeds Stirling's formula.
func stirlingError(z float64) float64 {
	if z < float64(len(smallErrors)) {
		return smallErrors[int(z)]
	}
	w := 1 / (z * z)
	return (1.0/12 - float64(w*(1.0/360-float64(w*(1.0/1260-w/1680))))) / z
}
