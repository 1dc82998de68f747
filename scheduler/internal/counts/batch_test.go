package counts

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAPlanIsReusedOnlyForTheSameBatch(t *testing.T) {
	var used plan
	for _, c := range []struct {
		turns   int
		n, rate float64
	}{{2000, 1e6, 0}, {2000, 1e6, 0}, {2001, 1e6, 0}, {2001, 1e6 + 1, 0}, {2001, 1e6 + 1, 1e-7}} {
		perPair := 1 / (c.n * (c.n - 1))
		assert.Equal(t, new(plan).divide(c.turns, c.n, perPair, c.rate), used.divide(c.turns, c.n, perPair, c.rate), c)
	}
}

func TestAnOccupancyRepeatsOnlyWhileTheSamePairsCanMeet(t *testing.T) {
	var o occupancy
	for i, c := range []struct {
		counts  []int
		repeats bool
	}{
		{[]int{5, 0, 5}, false}, {[]int{8, 0, 2}, true}, {[]int{9, 0, 1}, false}, {[]int{9, 0, 1}, false},
		{[]int{8, 0, 2}, false}, {[]int{8, 2, 0}, false}, {[]int{7, 3, 0}, true},
	} {
		u := urn{counts: c.counts}
		assert.Equal(t, c.repeats, o.repeats(u.occupied(nil), c.counts), i)
	}
}
