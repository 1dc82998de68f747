package turns

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/engine"
)

func assertStatus(t *testing.T, r *rig, units float64, turns uint64, ending engine.Ending) {
	t.Helper()
	require.NoError(t, r.base.Failure())
	assert.Equal(t, engine.Status{Now: parallel.Units(units), Agents: r.states.Len(), Ending: ending}, r.base.Status())
	assert.Equal(t, turns, r.base.Turns())
}

func TestATurnDeliversLooksDrawsMeetsAndChecksInThatOrder(t *testing.T) {
	r := (&rig{draws: []string{"0 1", "2 3"}, lookEvery: 1, holds: []bool{}, delay: parallel.Units(0.1)}).start(t)
	assert.Equal(t, "wait, look, draw, meet 0 1, check, deliver, wait, look, draw, meet 2 3, check", r.run(t, 0.5))
	assert.Empty(t, r.run(t, 0.55))
	assert.Equal(t, "deliver", r.run(t, 0.7), "the second message arrives at 0.6")
	assertStatus(t, r, 0.7, 2, engine.Running)
}

func TestPairsAreDrawnTogetherUpToTheNextLookAndAnIdleTurnCounts(t *testing.T) {
	r := (&rig{draws: []string{"0 1", "1 2", "idle", "2 3", "3 0"}, lookEvery: 2}).start(t)
	assert.Equal(t, "wait, look, draw, draw, meet 0 1, meet 1 2, wait, look, draw, draw, meet 2 3, wait, look, draw, meet 3 0", r.run(t, 1.25))
}

func TestAnIdleTurnTakesItsTimeDeliversAndChecks(t *testing.T) {
	r := (&rig{draws: []string{"0 1", "idle"}, holds: []bool{false, true, true}, delay: parallel.Units(0.1)}).start(t)
	assert.Equal(t, "draw, draw, meet 0 1, check, deliver, check, drain, check", r.run(t, 9))
	assertStatus(t, r, 0.5, 2, engine.Stopped)
}

func TestNoPairMeetsAfterTheStop(t *testing.T) {
	r := (&rig{draws: []string{"0 1", "1 2", "error"}, holds: []bool{true, true}}).start(t)
	assert.Equal(t, "draw, draw, draw, meet 0 1, check, drain, check", r.run(t, 9))
	assertStatus(t, r, 0.25, 1, engine.Stopped)
}

func TestARunGoesOnIfItsStopNoLongerHoldsAfterDrain(t *testing.T) {
	r := (&rig{draws: []string{"0 1", "1 2"}, holds: []bool{true, false}}).start(t)
	assert.Equal(t, "draw, draw, meet 0 1, check, drain, check, meet 1 2, check", r.run(t, 0.5))
	assertStatus(t, r, 0.5, 2, engine.Running)
}

func TestAnExhaustedSamplerEndsTheRunWithItsLastTurn(t *testing.T) {
	r := (&rig{draws: []string{"0 1"}}).start(t)
	assert.Equal(t, "draw, draw, meet 0 1, drain", r.run(t, 9))
	assertStatus(t, r, 0.25, 1, engine.Exhausted)

	paused := (&rig{draws: []string{"0 1"}}).start(t)
	assert.Equal(t, "draw, meet 0 1, draw, drain", paused.pauseAt(t, 0.3))
	assertStatus(t, paused, 0.25, 1, engine.Exhausted)
}

func TestAPairThatWasDrawnAheadOfAPauseIsKeptForItsTurn(t *testing.T) {
	r := (&rig{draws: []string{"0 1", "2 3"}, lookEvery: 1}).start(t)
	assert.Equal(t, "wait, look, draw, meet 0 1, wait, look, draw", r.pauseAt(t, 0.3))
	assertStatus(t, r, 0.3, 1, engine.Running)
	assert.Equal(t, "meet 2 3", r.run(t, 0.5))
}

func TestAPairThatWasDrawnAheadIsForgottenIfAnAgentLeaves(t *testing.T) {
	r := (&rig{draws: []string{"2 3", "0 1"}}).start(t)
	assert.Equal(t, "draw", r.pauseAt(t, 0.1))
	r.base.Population().Leave(3)
	assert.Equal(t, "sampler: 3 left slot 3, draw, meet 0 1", r.run(t, 0.45))
}

func TestWithOneAgentEachArrivalIsFollowedByACheck(t *testing.T) {
	r := (&rig{draws: []string{"0 1"}, holds: []bool{false, true, true}, delay: parallel.Unit}).start(t)
	r.run(t, 0.25)
	for slot := 3; slot > 0; slot-- {
		r.base.Population().Leave(slot)
	}
	r.take()
	assert.Equal(t, "deliver, check, drain, check", r.run(t, 9))
	assertStatus(t, r, 1.25, 1, engine.Stopped)
}

func TestASamplerThatFailsEndsTheRunAfterThePairsBefore(t *testing.T) {
	for draw, want := range map[string]string{
		"error": "no luck", "panic": "the scheduler panicked: no luck",
		"2 2": "it gave the pair (2, 2)", "0 4": "it gave the pair (0, 4)", "-1 0": "it gave the pair (-1, 0)",
	} {
		r := (&rig{draws: []string{"0 1", draw, "1 2"}}).start(t)
		assert.Equal(t, "draw, draw, meet 0 1", r.run(t, 9), draw)
		require.ErrorContains(t, r.base.Failure(), want)
		require.ErrorContains(t, r.base.Failure(), "the scheduler failed at interaction 2")
	}
}
