package step_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/step"
)

func TestTurnKOfNAgentsIsAtTimeKOverNWhereverTheClockPauses(t *testing.T) {
	stattest.Property(t, 200, func(t *rapid.T) {
		n, c := rapid.IntRange(2, 1000).Draw(t, "n"), step.Clock{}
		for _, wait := range rapid.SliceOfN(rapid.Int64Range(0, 3e9), 1, 20).Draw(t, "waits") {
			pause := c.Now() + parallel.Time(wait)
			if due := c.Due(pause, n); due > 0 {
				c.Pass(int(due), n)
			}
			c.MoveTo(pause, n)
			var h codec.Checkpoint
			c.Save(&h)
			c = step.Clock{}
			c.Load(&h)

			turns := int(pause) * n / 1e9
			require.EqualValues(t, turns, c.Turns())
			require.EqualValues(t, ((turns+1)*1e9+n-1)/n, c.TimeOf(1, n))
		}
	})
}

func TestALoneAgentEarnsNoTurns(t *testing.T) {
	var c step.Clock
	assert.Zero(t, c.Due(10*parallel.Unit, 1))
	c.MoveTo(parallel.Units(10.9), 1)
	assert.Equal(t, parallel.Units(11.4), c.TimeOf(1, 2))
}
