package array

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/ability"
	"github.com/popemu/popemu/scheduler/internal/clock"
	"github.com/popemu/popemu/scheduler/internal/roster"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// mixing is a two-way protocol in which either agent may tick.
type mixing struct{ agent.Protocol[int] }

func (mixing) Interact(u, v int, coins agent.Coins) (int, bool) {
	return (u + 2*v + coins.IntN(5)) % 101, u%3 == 0
}

func (mixing) Respond(u, v int, _ agent.Coins) (int, bool) { return (3*u + v) % 101, v%4 == 0 }

type updating struct{ mixing }

func (p updating) Update(u, v *int, coins agent.Coins) (uTicked, vTicked bool) {
	before := *u
	*u, uTicked = p.Interact(before, *v, coins)
	*v, vTicked = p.Respond(before, *v, coins)
	return uTicked, vTicked
}

func TestPairsGiveTheStatesAndTicksOfTheirSteps(t *testing.T) {
	const n = 9
	rng, pairs := random.New(1, "test"), make([]agent.Pair, 200)
	for i := range pairs {
		u := rng.IntN(n)
		pairs[i] = agent.Pair{Initiator: int32(u), Responder: int32((u + 1 + rng.IntN(n-1)) % n)}
	}
	run := func(p agent.Protocol[int], asSteps bool) (states []int, ticks []step.Step) {
		batch, journal := step.NewBatch(roster.New(n), true), &step.Journal[int]{All: asSteps}
		batch.Reset(clock.Clock{})
		batch.SetPairs(pairs)
		agents := New(ability.Of(p), make([]int, n), nil, 1, journal)
		require.NoError(t, agents.Apply(batch))
		for _, e := range journal.Take() {
			if e.FirstHalf = false; e.Ticked {
				ticks = append(ticks, e.Step)
			}
		}
		return agents.States(), ticks
	}
	wantStates, wantTicks := run(mixing{}, true)
	require.NotEmpty(t, wantTicks)
	require.NotNil(t, ability.Of[int](updating{}).Updater)
	for _, p := range []agent.Protocol[int]{mixing{}, updating{}} {
		states, ticks := run(p, false)
		require.Equal(t, wantStates, states)
		require.Equal(t, wantTicks, ticks)
	}
}
