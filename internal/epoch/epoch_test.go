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
