package reproduce

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/random"
)

func TestGrowthTellsOnePowerFromTheNext(t *testing.T) {
	for want, y := range map[string][]float64{holds: {25, 45, 85}, fails: {10, 40, 160}, notRun: {10, 40}} {
		assert.Equal(t, want, growth("", "", "x", curve{x: []float64{10, 20, 40}[:len(y)], y: y}).Verdict)
	}
	assert.Equal(t, fails, growth("", "", "x", curve{x: []float64{1}, y: []float64{math.Inf(1)}}).Verdict)
}

func TestEachLemmaHoldsAndWouldFailWithATighterBound(t *testing.T) {
	for _, l := range lemmas(16) {
		l.trials = 1
		assert.Equal(t, holds, l.check(t.Context(), 1, true).Verdict, l.source)
		l.high /= 50
		assert.Equal(t, fails, l.check(t.Context(), 1, true).Verdict, l.source)
	}
}

func TestLemma45NeedsItsConstants(t *testing.T) {
	assert.True(t, math.IsInf(phases(counting.Simulation(), 2, new(random.Stream)), 1), "the countdown skips so short a phase")
}
