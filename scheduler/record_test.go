package scheduler_test

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/scheduler"
)

func TestRecordsAndChangesTellTheWholeRunInOrder(t *testing.T) {
	forge := func(values adversary.Values, _ *random.Stream) (adversary.Values, error) {
		return append(values[:0], 7), nil
	}
	for _, engine := range engines {
		states, kinds := map[agent.ID]int64{0: 1, 1: 1, 2: 1, 3: 1, 4: 1}, map[scheduler.ChangeKind]int{}
		sim := simtest.Open(t, mixer{}, nil, scheduler.Config{
			Agents: 5, Engine: engine, Faults: delayed(random.Constant(0.25)),
			Adversaries: []adversary.Adversary{
				adversary.Arrivals{Rate: 0.5}, &adversary.Crash{Rate: 0.1, Down: random.Constant(2)},
				adversary.Corrupt{Every: 3 * unit, Victims: adversary.Victims{Count: 1}, State: forge},
			},
			OnRecord: func(r scheduler.Record) {
				require.Equal(t, states[r.Agent], r.Before[0])
				require.InDelta(t, 0.25, r.Delay, 0)
				states[r.Agent] = r.After[0]
			},
			OnChange: func(c scheduler.Change) {
				kinds[c.Kind]++
				if c.Kind == scheduler.Left {
					require.Equal(t, states[c.Agent], c.State[0])
					delete(states, c.Agent)
				} else {
					states[c.Agent] = c.State[0]
				}
			},
		})
		require.NoError(t, sim.RunUntil(t.Context(), 30*unit))
		assert.Len(t, states, sim.Agents())
		assert.ElementsMatch(t, []scheduler.ChangeKind{scheduler.Joined, scheduler.Rejoined, scheduler.Left, scheduler.Overwritten}, slices.Collect(maps.Keys(kinds)))

		before := maps.Clone(states)
		sim.SetRecording(false)
		require.NoError(t, sim.RunUntil(t.Context(), 60*unit))
		assert.Equal(t, before, states)
	}
}
