package draw

import (
	"math"
	"math/bits"

	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/agent/random"
)

// Trials are independent, and have one chance of success.
type Trials struct {
	hazard float64
	// scale turns an estimate into a number of failures, with 64 bits after the point, and doubt bounds
	// the error of that. A scale of 0 says that no estimate is good enough.
	scale, doubt uint64
}

// NewTrials returns trials with the chance p.
func NewTrials(p float64) Trials {
	t := Trials{hazard: Hazard(p)}
	if mean := 1 / t.hazard; mean >= 1 && mean*estimateError < 0.25 {
		t.scale, t.doubt = uint64(mean*(1<<(64-estimateBits))), uint64(mean*estimateError*(1<<64))
	}
	return t
}

// Failures returns the number of failures before a success, but no more than most. That is
// Exponential / Hazard, rounded down, and an estimate of the logarithm nearly always settles it.
func (t Trials) Failures(rng *random.Stream, most int) int {
	word := rng.Uint64()
	whole, fraction := bits.Mul64(estimate(word), t.scale)
	if word >= leastEstimated && fraction > t.doubt && fraction < ^t.doubt {
		return min(int(whole), most)
	}
	*rng = rng.Skip(math.MaxUint64) // one draw back
	return int(min(Exponential(rng)/t.hazard, float64(most)))
}

const (
	estimateBits = 32 // after the point
	knotBits     = 11
	// estimateError is an eighth of the square of the knots' distance, with room for rounding. It holds
	// for words from leastEstimated on. Of smaller ones, Exponential drops too many digits.
	estimateError  = 1.0/(8<<(2*knotBits)) + 1e-8
	leastEstimated = 1 << 44
)

// knots has the logarithms of evenly spaced numbers from 1 to 2, in fixed point.
var knots = func() (all [1<<knotBits + 1]uint32) {
	for i := range all {
		all[i] = uint32(portable.Log(1+float64(i)/(1<<knotBits)) * (1 << estimateBits))
	}
	return all
}()

// estimate returns about what Exponential makes of a random word, in fixed point. It interpolates between two knots.
func estimate(word uint64) uint64 {
	zeros := bits.LeadingZeros64(word | 1)
	mantissa := word << 1 << zeros // without its leading 1
	i, between := mantissa>>(64-knotBits), mantissa<<knotBits>>32
	low, high := uint64(knots[i]), uint64(knots[i+1])
	return uint64(zeros+1)*uint64(knots[1<<knotBits]) - low - (high-low)*between>>32
}
