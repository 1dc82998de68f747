//go:build !amd64.v3

package portable_test

import (
	"math"
	"testing"

	"github.com/popemu/popemu/agent/portable"
)

// Released runs of oscillate used package math, which fuses nothing in this build.
func TestCosinesHaveTheBitsOfPackageMath(t *testing.T) {
	const steps = 100_000
	for i := -steps; i <= steps; i++ {
		x := float64(i) / steps
		if portable.Acos(x) != math.Acos(x) || portable.Cos(4*math.Pi*x) != math.Cos(4*math.Pi*x) {
			t.Fatalf("Acos(x) or Cos(4πx) differs at %v", x)
		}
	}
}
