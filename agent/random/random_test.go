package random_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/stattest"
)

func Example() {
	dice := random.New(42, "dice")
	again := dice // a copy keeps its place
	fmt.Println(dice.IntN(1000) == again.IntN(1000))
	// Output: true
}

// These are the published first outputs of SplitMix64 for the seed 1234567.
func TestStreamIsSplitMix64(t *testing.T) {
	s := random.Stream(1234567)
	skipped := s.Skip(3)
	assert.Equal(t, []uint64{6457827717110365317, 3203168211198807973, 9817491932198370423}, []uint64{s.Uint64(), s.Uint64(), s.Uint64()})
	assert.Equal(t, s, skipped)
}

// With this bound, taking a remainder would make the lowest third far too likely.
func TestBoundedDrawsAreUnbiased(t *testing.T) {
	s, counts := random.New(1, "test"), make([]float64, 3)
	for range 60_000 {
		counts[s.IntN(3<<61)>>61]++
	}
	stattest.ChiSquared(t, []float64{1, 1, 1}, counts, "thirds")
}

func TestShuffleGivesEveryOrder(t *testing.T) {
	s, counts := random.New(1, "test"), make([]float64, 6)
	for range 30_000 {
		items := []int{0, 1, 2}
		random.Shuffle(&s, items)
		counts[2*items[0]+min(1, max(0, items[1]-items[2]))]++
	}
	stattest.ChiSquared(t, slices.Repeat([]float64{1}, 6), counts, "orders")
}

func TestLawsHaveTheirDistributions(t *testing.T) {
	for name, c := range map[string]struct {
		law random.Law
		cdf func(float64) float64
	}{
		"exponential": {random.Exponential(4), distuv.Exponential{Rate: 0.25}.CDF},
		"weibull":     {random.Weibull(4, 0.5), distuv.Weibull{K: 0.5, Lambda: 2}.CDF},
		"pareto":      {random.Pareto(3, 1.5), distuv.Pareto{Xm: 1, Alpha: 1.5}.CDF},
	} {
		s, counts := random.New(1, name), make([]float64, 20)
		for range 50_000 {
			counts[min(19, int(20*c.cdf(c.law(&s))))]++
		}
		stattest.ChiSquared(t, slices.Repeat([]float64{1}, 20), counts, name)
	}
}
