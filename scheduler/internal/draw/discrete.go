package draw

import (
	"math"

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
	var b bell // a literal would be copied, which is slow
	b.mode, b.most, b.terms = mode, small, 2
	b.offset, b.variance = mean-float64(mode), float64(mean*(1-share)*(n-float64(sample))/(n-1))
	b.rising[0], b.rising[1] = float64(mode+1), float64(total-good-sample+mode+1)
	b.falling[0], b.falling[1] = float64(good-mode+1), float64(sample-mode+1)
	b.numerator, b.denominator = b.falling[0]*b.falling[1], b.rising[0]*b.rising[1]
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
	var b bell
	b.mode, b.most, b.terms = mode, n, 1
	b.offset, b.variance = mean-float64(mode), float64(mean*(1-p))
	b.rising[0], b.falling[0] = float64(mode+1), float64(n-mode+1)
	b.numerator, b.denominator = p*b.falling[0], (1-p)*b.rising[0]
	return b.draw(rng)
}

// Poisson returns the number of events of a Poisson process, as that of a binomial one with 2^62 trials.
func Poisson(rng *random.Stream, mean float64) int { return Binomial(rng, 1<<62, mean/(1<<62)) }
