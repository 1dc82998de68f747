package portable

import (
	"math"
	"testing"
)

func TestNearOneLosesNoDigit(t *testing.T) {
	const low = math.Sqrt2 / 2
	for e := -1073; e < 1024; e++ {
		for _, digits := range []float64{0.5, math.Nextafter(low, 0), low, math.Nextafter(low, 1), 0.9, math.Nextafter(1, 0)} {
			x := math.Ldexp(digits, e)
			if m, exponent := nearOne(x); m < low || m >= 2*low || math.Ldexp(m, exponent) != x {
				t.Fatalf("%v is not %v·2^%d, or that is not near 1", x, m, exponent)
			}
		}
	}
}
