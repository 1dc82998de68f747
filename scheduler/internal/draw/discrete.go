package draw

import (
	"math"

	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/agent/random"
)

// few is the size of a sample that is quicker drawn item by item.
const few = 12

// Hypergeometric returns how many good items there are in a sample from a total, without replacement.
func Hypergeometric(rng *random.Stream, total, good, sample int) int {
	switch {
	case good == total:
		return sample
	case good > total-good:
		return sample - Hypergeometric(rng, total, total-good, sample)
	case sample > total-sample:
		return good - Hypergeometric(rng, total, good, total-sample)
	}
	small, large := min(good, sample), max(good, sample)
	if small <= few {
		found := 0
		for i := range small {
			if rng.IntN(total-i) < large-found {
				found++
			}
		}
		return found
	}
	n := float64(total)
	share := float64(good) / n
	mean, mode := float64(float64(sample)*share), int(float64(good+1)*float64(sample+1)/(n+2))
	b := bell{
		mode: mode, most: small, offset: mean - float64(mode), variance: float64(mean * (1 - share) * (n - float64(sample)) / (n - 1)),
		rising: [2]float64{float64(mode + 1), float64(total - good - sample + mode + 1)}, falling: [2]float64{float64(good - mode + 1), float64(sample - mode + 1)}, terms: 2,
	}
	b.slope = log(b.falling[0] * b.falling[1] / (b.rising[0] * b.rising[1]))
	return b.draw(rng)
}

// Binomial returns the number of successes in n trials of chance p.
func Binomial(rng *random.Stream, n int, p float64) int {
	switch {
	case n == 0 || p <= 0:
		return 0
	case p > 0.5:
		return n - Binomial(rng, n, 1-p)
	}
	mean := float64(float64(n) * p)
	if mean < few { // skip from one success to the next
		successes, hazard := 0, Hazard(p)
		for left := float64(n); ; successes++ {
			if left -= math.Floor(Exponential(rng)/hazard) + 1; left < 0 {
				return successes
			}
		}
	}
	mode := int(mean + p)
	b := bell{
		mode: mode, most: n, offset: mean - float64(mode), variance: float64(mean * (1 - p)),
		rising: [2]float64{float64(mode + 1)}, falling: [2]float64{float64(n - mode + 1)}, terms: 1,
	}
	b.slope = log(p * b.falling[0] / ((1 - p) * b.rising[0]))
	return b.draw(rng)
}

// Poisson returns the number of events of a Poisson process, as that of a binomial one with 2^62 trials.
func Poisson(rng *random.Stream, mean float64) int { return Binomial(rng, 1<<62, mean/(1<<62)) }

// A bell is a distribution whose probabilities are one over a product of factorials, times a power.
// From the mode to mode + d, the factorial of each rising − 1 grows by d, and that of each falling − 1 shrinks.
type bell struct {
	mode, most int
	// offset is the mean less the mode.
	offset, variance float64
	rising, falling  [2]float64
	terms            int
	// slope is the part of the logarithm that is in proportion to d. Taking it out keeps huge terms from cancelling.
	slope float64
}

// draw is Stadlober's ratio of uniforms (1989).
func (b *bell) draw(rng *random.Stream) int {
	const twiceRootOfTwoOverE, threeLessTwiceRootOfThreeOverE = 1.7155277699214135, 0.8989161620588988
	width := float64(twiceRootOfTwoOverE*math.Sqrt(b.variance+0.5)) + threeLessTwiceRootOfThreeOverE
	var up, down float64
	for i := range b.terms {
		up, down = up+1/b.rising[i], down+1/b.falling[i]
	}
	for {
		u, v := rng.Float64(), rng.Float64()
		d := math.Floor(b.offset + 0.5 + width*(v-0.5)/u)
		if d < -float64(b.mode) || d > float64(b.most-b.mode) {
			continue
		}
		// A parabola decides most tries. It takes log(1 + x) for x, which is off by x² at most while |x| ≤ 1/2.
		threshold, x := 2*log(u), math.Abs(d)*(up+down)
		rough, margin := float64(d*(b.slope-(float64((d-1)*up)+float64((d+1)*down))/2)), float64(math.Abs(d)*x*x)
		if x <= 0.5 && math.Abs(rough-threshold) > margin {
			if threshold < rough {
				return b.mode + int(d)
			}
		} else if threshold <= b.height(d) {
			return b.mode + int(d)
		}
	}
}

// height returns the logarithm of the probability of mode + d over that of the mode.
func (b *bell) height(d float64) float64 {
	height := float64(d * b.slope)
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
