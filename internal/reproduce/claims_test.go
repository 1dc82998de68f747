package reproduce

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestGrowthTellsOnePowerFromTheNext(t *testing.T) {
	for want, y := range map[string][]float64{holds: {25, 45, 85}, fails: {10, 40, 160}, notRun: {10, 40}} {
		assert.Equal(t, want, growth("", "", "x", curve{x: []float64{10, 20, 40}[:len(y)], y: y}).Verdict)
	}
	assert.Equal(t, fails, growth("", "", "x", curve{x: []float64{1}, y: []float64{math.Inf(1)}}).Verdict)
}
