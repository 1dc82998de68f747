package step_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// turnsBy moves a clock with random gaps to a time, in stretches of at most so many turns.
func turnsBy(c *step.Clock, t parallel.Time, stretch uint64) uint64 {
	for due := c.Due(t, 0); due > 0; due = c.Due(t, 0) {
		c.Pass(int(min(due, stretch)), 0)
	}
	c.MoveTo(t, 0)
	return c.Turns()
}

func clockAt(seed uint64, pace float64) *step.Clock {
	c, gaps := &step.Clock{}, step.NewGaps(seed)
	gaps.SetPace(pace)
	c.UseGaps(gaps)
	return c
}

func TestRandomGapsGiveAPoissonNumberOfTurns(t *testing.T) {
	var turns, squares []float64
	for seed := range uint64(3000) {
		count := float64(turnsBy(clockAt(seed, 2.5), 2*parallel.Unit, 100))
		turns, squares = append(turns, count), append(squares, (count-5)*(count-5))
	}
	stattest.Mean(t, 5, 0, turns, "the turns")
	stattest.Mean(t, 5, 0, squares, "their variance")
}

func TestRandomGapsDoNotDependOnWhereTheClockPauses(t *testing.T) {
	for _, pace := range []float64{0.01, 1e4, 3e11} {
		end := parallel.Units(50_000 / pace)
		pieces := clockAt(1, pace)
		for piece := range parallel.Time(7) {
			turnsBy(pieces, end/7*piece, 3)
		}
		require.Equal(t, turnsBy(clockAt(1, pace), end, 1<<20), turnsBy(pieces, end, 1000))
		require.InDelta(t, 50_000, pieces.Turns(), 1000)
	}
}
