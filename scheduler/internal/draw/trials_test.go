package draw

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/random"
)

// Among the small chances, the estimate is in doubt never, sometimes and always.
func TestFailuresAreThoseOfThePlainFormula(t *testing.T) {
	for _, p := range []float64{1, 0.999, 0.3, 1e-3, 1e-5, 1e-6, 2e-7, 1e-7, 1e-15, 1e-30, 0} {
		for _, most := range []int{1, 1000, 1 << 52} {
			rng, trials := random.New(1, "failures"), NewTrials(p)
			for range 20_000 {
				twin := rng
				want := int(math.Min(Exponential(&twin)/Hazard(p), float64(most)))
				if got := trials.Failures(&rng, most); got != want || rng != twin {
					require.Failf(t, "the draws differ", "%d for %d at the chance %g", got, want, p)
				}
			}
		}
	}
}

func TestTheEstimateKeepsToItsError(t *testing.T) {
	words := random.New(1, "words")
	for range 50_000 {
		word := max(leastEstimated, words.Uint64()>>words.IntN(21))
		rng := random.Before(word)
		require.InDelta(t, Exponential(&rng), float64(estimate(word))/(1<<estimateBits), 0.99*estimateError)
	}
}
