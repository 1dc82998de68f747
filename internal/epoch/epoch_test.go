package epoch_test

import (
	"math"
	"testing"

	"github.com/popemu/popemu/internal/epoch"
)

func TestTheLimitIsTheSameInWholeNumbers(t *testing.T) {
	for _, length := range []epoch.Length{1, 5, 24, epoch.MaxLength} {
		for steps := range uint(math.MaxUint16 + 1) {
			if got, want := length.LimitOfFraction(steps, 256), length.Limit(float64(steps)/256); got != want {
				t.Fatalf("the limit of length %d at %d/256 is %d, want %d", length, steps, got, want)
			}
		}
	}
}

func TestOnlyASmallChangeIsSmoothed(t *testing.T) {
	for _, c := range []struct{ last, counted, want float64 }{{10, 10.5, 10.2}, {10, 9.5, 9.8}, {10, 10.7, 10.7}, {0, 0.5, 0.5}} {
		if got := epoch.Smooth(c.last, c.counted); math.Abs(got-c.want) > 1e-12 {
			t.Errorf("after %v, a count of %v gives %v, want %v", c.last, c.counted, got, c.want)
		}
	}
}
