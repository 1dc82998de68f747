// Package draw has the random variables of the counts engine. They are the same to the bit on every
// machine, and stay accurate for 10^15 items.
//
// As in package portable, every product that meets a sum goes through float64, which keeps the
// compiler from fusing the two. Estimates need not, since their margins of error allow for rounding.
package draw

import (
	"math"

	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/agent/random"
)

const tableBits = 8

// centres has, for each stretch of [1, 2), the inverse and the logarithm of its middle.
var centres = func() (all [1 << tableBits]struct{ inverse, log float64 }) {
	for i := range all {
		all[i].inverse = 1 / (1 + (float64(i)+0.5)/(1<<tableBits))
		all[i].log = -portable.Log(all[i].inverse)
	}
	return all
}()

// log is several times as fast as portable.Log. Its error is about 10^-16, but not relative to the result.
func log(x float64) float64 {
	b := math.Float64bits(x)
	c := &centres[b>>(52-tableBits)%(1<<tableBits)]
	mantissa := math.Float64frombits(b&(1<<52-1) | 1023<<52)
	return float64(float64(int(b>>52)-1023)*math.Ln2) + c.log + series(float64(mantissa*c.inverse)-1)
}

// roughLogError bounds the error of roughLog, with room for the rounding of what it is compared with.
const roughLogError = 1.01 / (2 << tableBits)

// roughLog is log without its series.
func roughLog(x float64) float64 {
	b := math.Float64bits(x)
	return float64(int(b>>52)-1023)*math.Ln2 + centres[b>>(52-tableBits)%(1<<tableBits)].log
}

// series is log(1 + x) for |x| up to 2^-9.
func series(x float64) float64 {
	square := float64(x * x)
	low, high := -0.5+float64(x*(1.0/3)), -0.25+float64(x*0.2)-float64(square*(1.0/6))
	return x + float64(square*(low+float64(square*high)))
}

// Log1p returns log(1 + x), for x > −1.
func Log1p(x float64) float64 {
	if math.Abs(x) < 1.0/(2<<tableBits) {
		return series(x)
	}
	return log(1 + x)
}

// Within returns the chance that a Poisson process with so many expected events has one at all.
func Within(expected float64) float64 {
	if expected < 1e-4 {
		return expected * (1 - float64(expected/2*(1-float64(expected/3*(1-float64(expected/4))))))
	}
	return 1 - portable.Exp(-expected)
}

// Exponential returns an exponentially distributed number with mean 1.
func Exponential(rng *random.Stream) float64 { return max(0, -log(rng.Float64())) }

// Hazard returns the h for which the failures before a success of chance p are Exponential / h, rounded down.
func Hazard(p float64) float64 {
	if p >= 1 {
		return math.Inf(1)
	}
	return -Log1p(-p)
}
