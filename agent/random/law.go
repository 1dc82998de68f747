package random

import (
	"math"

	"github.com/popemu/popemu/agent/portable"
)

// A Law draws a positive number, such as a delay or the length of a session.
type Law func(*Stream) float64

// Constant always gives mean.
func Constant(mean float64) Law { return func(*Stream) float64 { return mean } }

// Exponential is the memoryless law with the given mean.
func Exponential(mean float64) Law {
	return func(s *Stream) float64 { return mean * s.Exponential() }
}

// Weibull is the Weibull law with the given mean. A shape below 1 gives a long tail.
func Weibull(mean, shape float64) Law {
	scale := mean / portable.Exp(logGamma(1+1/shape))
	return func(s *Stream) float64 { return scale * portable.Pow(s.Exponential(), 1/shape) }
}

// Pareto is the power law with the given mean. The shape must exceed 1, or no mean exists.
func Pareto(mean, shape float64) Law {
	least := mean * (shape - 1) / shape
	return func(s *Stream) float64 { return least * portable.Exp(s.Exponential()/shape) }
}

// logGamma is Stirling's series, after the recurrence has moved x to where it is accurate.
// It stands in for math.Lgamma, whose last bit depends on the machine.
func logGamma(x float64) float64 {
	shift := 1.0
	for ; x < 30; x++ {
		shift *= x
	}
	series := (1 - (1-2/(7*x*x))/(30*x*x)) / (12 * x)
	return float64((x-0.5)*portable.Log(x)) - x + portable.Log(2*math.Pi)/2 + series - portable.Log(shift)
}
