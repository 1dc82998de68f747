package counts_test

import (
	"bytes"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
)

func parse(tb testing.TB, text string) *rules.Protocol {
	tb.Helper()
	p, err := rules.Parse(text, false)
	require.NoError(tb, err)
	return p
}

func TestAnEventEndsTheRunAtItsTime(t *testing.T) {
	for _, to := range []int{500, 1} {
		cut := adversary.Resize{At: unit, To: to, Pick: adversary.Highest}
		s := last(t, toolbox.Epidemic{}, 999, scheduler.Config{Agents: 1000, Until: scheduler.Consensus, Adversaries: []adversary.Adversary{cut}}, 50*unit)
		assert.Equal(t, unit, s.Time)
		assert.Equal(t, uint64(1000), s.Interactions)
	}
}

// allFresh is done when no agent is in the state 1.
type allFresh struct{ *rules.Protocol }

func (allFresh) Done(outputs map[float64]int) bool { return outputs[1] == 0 }

func TestAReplacementEndsTheRunAtItsTime(t *testing.T) {
	for name, c := range map[string]struct {
		agents, old int
		rate        float64
		pause       parallel.Time
	}{
		"one agent":                  {1, 1, 2, unit / 3},
		"one by one":                 {4, 3, 3, 100 * unit},
		"skipping":                   {4, 3, 0.05, 1000 * unit},
		"with pauses within the gap": {4, 3, 3, unit / 7},
		"before the first turn":      {4, 4, 50, unit / 5},
	} {
		// Nobody reacts, so the run ends when the last old agent is replaced: at the greatest of so many exponential times.
		mean := 0.0
		for i := range c.old {
			mean += 1 / (c.rate * float64(i+1))
		}
		p := allFresh{parse(t, "A + A -> A + A\nB + C -> C + C")}
		groups := []scheduler.Group[rules.State]{{State: 0, Agents: c.agents - c.old}, {State: 1, Agents: c.old}}
		stattest.Mean(t, mean, 0, simtest.Seeds(1500, func(seed uint64) float64 {
			config := scheduler.Config{Agents: c.agents, Seed: seed, Until: scheduler.Done, Adversaries: []adversary.Adversary{adversary.Replace{Rate: c.rate}}}
			sim, err := scheduler.NewFromGroups(p, groups, config)
			require.NoError(t, err)
			for sim.Ending() == scheduler.Running && sim.Now().Float() < 20*mean {
				require.NoError(t, sim.RunUntil(t.Context(), sim.Now()+c.pause))
			}
			if s, _ := sim.Snapshot(); c.agents > 1 {
				require.Equal(t, uint64(sim.Now())*uint64(c.agents)/uint64(unit), s.Interactions, name)
			}
			return sim.Now().Float()
		}), name)
	}
}

func TestAStopThatTheNextTurnWouldUndoIsNotMissed(t *testing.T) {
	p := parse(t, "A + A -> A + B\nB + B -> A + B")
	start := simtest.Each(func(i int, _ *random.Stream) rules.State { return rules.State(i % 2) })
	stopTimes := func(engine scheduler.Engine, pause parallel.Time, runs int) []float64 {
		return simtest.Seeds(runs, func(seed uint64) float64 {
			config := scheduler.Config{Agents: 4, Seed: seed, Engine: engine, Until: scheduler.Consensus, Adversaries: []adversary.Adversary{adversary.Replace{Rate: 1}}}
			sim := simtest.Open(t, p, start, config)
			require.NoError(t, sim.RunUntil(t.Context(), unit/3))
			if seed%16 == 0 {
				var saved bytes.Buffer
				require.NoError(t, sim.Save(&saved))
				var err error
				sim, err = scheduler.Restore(p, config, &saved)
				require.NoError(t, err)
			}
			for sim.Ending() == scheduler.Running && sim.Now() < 100*unit {
				require.NoError(t, sim.RunUntil(t.Context(), sim.Now()+pause))
			}
			return sim.Now().Float()
		})
	}
	const runs = 1000
	want, deviation := stat.MeanStdDev(stopTimes(scheduler.Array, 100*unit, runs), nil)
	for _, pause := range []parallel.Time{100 * unit, unit / 7} {
		stattest.Mean(t, want, deviation/math.Sqrt(runs), stopTimes(scheduler.Counts, pause, runs), "the stop time")
	}
}

func TestAStepAllowsForTwoChangesInATurn(t *testing.T) {
	// The two agents in B must both change, and one turn between them does that. They then never change again.
	p := parse(t, "B + B -> A + A")
	byEachMethod(t, func(t *testing.T) {
		stattest.Mean(t, 6*5/2, 0, simtest.Seeds(500, func(seed uint64) float64 {
			return float64(last(t, p, 2, scheduler.Config{Agents: 6, Seed: seed, Until: scheduler.Consensus}, 1000*unit).Interactions)
		}), "turns until the two meet")
	})
}

func TestReplacementEndsWithItsWindow(t *testing.T) {
	config := scheduler.Config{Agents: 1000, Adversaries: []adversary.Adversary{adversary.Replace{Rate: 0.2, Window: parallel.Window{Until: unit}}}}
	atEnd, later := last(t, toolbox.Epidemic{}, 500, config, unit), last(t, toolbox.Epidemic{}, 500, config, 50*unit)
	assert.Positive(t, atEnd.Turnover)
	assert.Equal(t, atEnd.Turnover, later.Turnover)
	assert.InDelta(t, 1, later.Mean, 0)
}
