package draw

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/random"
)

// anySize returns a number from 1 to most, of any order of magnitude.
func anySize(rng *random.Stream, most int) int { return 1 + rng.IntN(max(1, most>>rng.IntN(20))) }

// requireWithinMargin compares the normal curve with heights that are summed from the ratio of each
// probability to the one before. It returns at how many values the curve is valid.
func requireWithinMargin(t *testing.T, mode, most int, mean, variance float64, ratio func(k float64) float64) (values int) {
	t.Helper()
	b := bell{offset: mean - float64(mode)}
	for _, step := range []int{1, -1} {
		for k, height := mode, 0.0; (k-mode)*step < 300; k += step {
			estimate, margin, valid := b.normalHeight(float64(k-mode), 1/variance)
			if !valid {
				break
			}
			if k < 0 || k > most || math.Abs(estimate-height) > margin {
				require.Failf(t, "the curve is off", "%g ± %g for %g at %d, with the mean %g and the variance %g", estimate, margin, height, k, mean, variance)
			}
			height += float64(step) * math.Log(ratio(float64(min(k, k+step))))
			values++
		}
	}
	return values
}

func TestTheNormalCurveKeepsToItsMargin(t *testing.T) {
	rng, values := random.New(1, "margins"), 0
	for range 3000 {
		total := 2 + anySize(&rng, 1e8)
		good, sample := anySize(&rng, total/2), anySize(&rng, total/2)
		n, g, s := float64(total), float64(good), float64(sample)
		p := g / n
		values += requireWithinMargin(t, int((g+1)*(s+1)/(n+2)), min(good, sample), s*p, s*p*(1-p)*(n-s)/(n-1), func(k float64) float64 {
			return (g - k) * (s - k) / ((k + 1) * (n - g - s + k + 1))
		})
		values += requireWithinMargin(t, int((n+1)*p), total, g, g*(1-p), func(k float64) float64 { return (n - k) / (k + 1) * p / (1 - p) })
	}
	assert.Greater(t, values, 100_000)
}

func TestRoughLogKeepsToItsError(t *testing.T) {
	rng := random.New(1, "rough")
	for range 10_000 {
		u := math.Ldexp(rng.Float64(), -rng.IntN(53))
		require.InDelta(t, math.Log(u), roughLog(u), roughLogError)
	}
}

// The digest is that of the releases, which had no estimate by the normal curve.
func TestDrawsAreFrozen(t *testing.T) {
	rng, digest := random.New(1, "frozen"), uint64(0)
	for range 300_000 {
		total := 1 + rng.IntN(1<<(1+rng.IntN(50)))
		good, sample := rng.IntN(total)>>rng.IntN(12), rng.IntN(total)>>rng.IntN(12)
		digest = 31*digest + uint64(Hypergeometric(&rng, total, good, sample))
		digest = 31*digest + uint64(Binomial(&rng, total, float64(good)/float64(total)))
	}
	assert.Equal(t, uint64(0x841ce82964d81d6e), digest)
}
