// Package stattest has the statistical assertions of the project's tests.
//
// Every test is seeded, so it passes or fails for good. The tolerances are such that a right
// implementation would fail one with about one seed in 15,000.
package stattest

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// sigmas is the tolerance in standard errors, and alpha the chance of exceeding it.
const (
	sigmas = 4
	alpha  = 6.3e-5
)

// Mean asserts that samples have a mean. If that was itself measured, wantError is its standard error.
func Mean(tb testing.TB, want, wantError float64, samples []float64, what string) {
	tb.Helper()
	mean, deviation := stat.MeanStdDev(samples, nil)
	n := float64(len(samples))
	// With few samples the deviation is uncertain too, which Student's law allows for.
	factor := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(1 - alpha/2)
	assert.InDelta(tb, want, mean, math.Hypot(factor*deviation/math.Sqrt(n), sigmas*wantError), "the mean of %d samples of %s", len(samples), what)
}

// Count asserts that so many of some trials succeeded, if each did with a chance of p.
func Count(tb testing.TB, p float64, trials, successes int, what string) {
	tb.Helper()
	n := float64(trials)
	assert.InDelta(tb, n*p, float64(successes), sigmas*math.Sqrt(n*p*(1-p)), "%s in %d trials", what, trials)
}

// ChiSquared asserts that counts are in proportion to weights. Each should expect five or more.
func ChiSquared(tb testing.TB, weights, counts []float64, what string) {
	tb.Helper()
	total, weight := 0.0, 0.0
	for i := range counts {
		total, weight = total+counts[i], weight+weights[i]
	}
	expected := make([]float64, len(weights))
	for i, w := range weights {
		expected[i] = total * w / weight
	}
	p := distuv.ChiSquared{K: float64(len(counts) - 1)}.Survival(stat.ChiSquare(counts, expected))
	assert.Greater(tb, p, alpha, "the chi-squared test of %s: got %v, expected %.1f", what, counts, expected)
}

// Median repeats a measurement an odd number of times, and returns the middle result.
func Median(repeats int, measure func() float64) float64 {
	results := make([]float64, repeats)
	for i := range results {
		results[i] = measure()
	}
	slices.Sort(results)
	return results[repeats/2]
}

// Slow skips a test under -short. Such tests are long runs on one goroutine, in which the race
// detector would find nothing and take minutes.
func Slow(tb testing.TB) {
	tb.Helper()
	if testing.Short() {
		tb.Skip("a long statistical test")
	}
}
