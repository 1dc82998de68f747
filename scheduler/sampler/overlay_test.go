package sampler_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/sampler"
	"github.com/popemu/popemu/scheduler/sampler/samplertest"
)

func usualOverlay() *sampler.Overlay { return &sampler.Overlay{View: 20, Heal: 2, Swap: 8} }

func TestAnOverlayKeepsTheContractOfASampler(t *testing.T) {
	require.NoError(t, samplertest.Check(func() sampler.Sampler { return &sampler.Overlay{View: 6, Heal: 1, Swap: 2} }, 2, 3, 40))
	require.ErrorContains(t, (&sampler.Overlay{}).Start(5, new(random.Stream)), "a view of 2 or more")
}

// afterACut returns the snapshots of so many units from the one at which 2000 agents are cut down.
func afterACut(t *testing.T, o *sampler.Overlay, to int, seed uint64, units float64) []observe.Snapshot {
	t.Helper()
	const at = 10
	return simtest.Do(t, toolbox.Epidemic{}, nil, scheduler.Config{
		Agents: 2000, Seed: seed, Sampler: o, Adversaries: []adversary.Adversary{adversary.Resize{At: at * parallel.Unit, To: to}},
	}, at+units).Snapshots[at:]
}

// The figures are those of a sketch that was written apart from this code. They are rounded, which is their error.
func TestAnOverlayHealsAsAnIndependentSketchDoes(t *testing.T) {
	stattest.Slow(t)
	t.Parallel()
	const runs, rounding = 5, 0.3
	for want, o := range map[float64]sampler.Overlay{12: {View: 20, Heal: 10}, 18.5: *usualOverlay()} {
		stattest.Mean(t, want, rounding, simtest.Seeds(runs, func(seed uint64) float64 {
			all := afterACut(t, new(o), 1000, seed, 25)[1:]
			require.Equal(t, 1, all[len(all)-1].Overlay.Parts)
			return float64(1 + slices.IndexFunc(all, func(s observe.Snapshot) bool { return s.Overlay.Dead < 0.01 }))
		}), "units until under 1% of the entries are dead")
	}
	stattest.Mean(t, 24, rounding, simtest.Seeds(runs, func(seed uint64) float64 {
		return 100 * afterACut(t, &sampler.Overlay{View: 20, Swap: 10}, 1000, seed, 60)[60].Overlay.Dead
	}), "% of entries that are dead after 60 units without healing")
	stattest.Mean(t, 27, 14/math.Sqrt(12), simtest.Seeds(runs, func(seed uint64) float64 {
		return float64(afterACut(t, usualOverlay(), 100, seed, 60)[60].Overlay.Parts)
	}), "parts after a cut to 5%, which were 20 to 34")
}

func TestANewcomerKnowsOneAgentAndOneThatComesBackItsOldView(t *testing.T) {
	o, rng := &sampler.Overlay{View: 3}, new(random.New(1, "pairs"))
	o.Lost = func(agent.ID, agent.ID, *random.Stream) bool { return true } // so a newcomer has only what it came with
	require.NoError(t, o.Start(4, rng))
	health := func() [3]float64 {
		dead, parts, largest := o.Health()
		return [3]float64{dead, float64(parts), float64(largest)}
	}
	o.Left(0, 0)
	o.Left(1, 1)
	assert.Equal(t, [3]float64{4.0 / 6, 1, 2}, health())
	o.Joined(4, rng)
	assert.Equal(t, [3]float64{4.0 / 7, 1, 3}, health(), "with one more entry")
	o.Joined(0, rng)
	assert.Equal(t, [3]float64{3.0 / 10, 1, 4}, health(), "with three more, of which one is dead")
	o.Forget(1)
	o.Joined(1, rng)
	assert.Equal(t, [3]float64{0, 1, 5}, health())
	assert.Len(t, o.Saved.Views[4], 1, "the view of an agent that was forgotten")

	for o.Left(0, 3); len(o.Saved.IDs) > 1; {
		o.Left(o.Saved.IDs[1], 1)
	}
	o.Joined(5, rng)
	o.Joined(6, rng)
	o.Left(o.Saved.IDs[0], 0)
	_, err := o.Next(2, rng)
	for err == nil {
		_, err = o.Next(2, rng)
	}
	var departed *sampler.Departed
	require.ErrorAs(t, err, &departed)
	require.ErrorIs(t, err, sampler.ErrIdle)
	assert.Equal(t, agent.ID(3), departed.Responder)
}

func TestAnOverlayStaysWholeWhileItsAgentsAreReplacedManyTimes(t *testing.T) {
	r := simtest.Do(t, toolbox.Epidemic{}, nil, scheduler.Config{Agents: 200, Seed: 1, Sampler: usualOverlay(), Adversaries: []adversary.Adversary{adversary.Replace{Rate: 0.01}}}, 1000)
	assert.Equal(t, 1, r.Overlay.MostParts)
}

func TestAnOverlayKeepsOnlyTheViewsOfAgentsThatMayComeBack(t *testing.T) {
	o := usualOverlay()
	r := simtest.Do(t, toolbox.Epidemic{}, nil, scheduler.Config{Agents: 100, Seed: 1, Sampler: o, Adversaries: []adversary.Adversary{
		adversary.Replace{Rate: 0.1}, &adversary.Crash{Rate: 0.01, Down: random.Constant(1000)},
	}}, 30)
	require.Less(t, r.Last.Agents, 90)
	assert.Len(t, o.Saved.Away, 100-r.Last.Agents)
}

// Each side drops its entries of the other, which never get younger. So the overlay stays split when the network is whole again.
func TestALongPartitionSplitsAnOverlayForGood(t *testing.T) {
	split := func(faults ...network.Rule) *observe.OverlayReport {
		return simtest.Do(t, toolbox.Epidemic{}, nil, scheduler.Config{Agents: 200, Seed: 1, Sampler: usualOverlay(), Faults: faults}, 70).Overlay
	}
	assert.Equal(t, &observe.OverlayReport{Last: observe.Overlay{Parts: 1, Largest: 200}, MostParts: 1}, split())
	r := split(network.Rule{Window: parallel.Window{Until: 60 * parallel.Unit}, Fault: network.Partition{Founders: 200, Weights: []int{1, 1}}})
	assert.Equal(t, observe.Overlay{Parts: 2, Largest: 100}, r.Last)
	require.NotNil(t, r.Split)
	assert.Greater(t, r.Split.First, 5*parallel.Unit)
}

// BenchmarkOverlay times a turn at several sizes. The views of the larger ones are in no cache.
func BenchmarkOverlay(b *testing.B) {
	for _, n := range []int{100, 1000, 100_000, 1_000_000} {
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) {
			o, rng := usualOverlay(), new(random.New(1, "pairs"))
			require.NoError(b, o.Start(n, rng))
			o.Health()
			for b.Loop() {
				_, _ = o.Next(n, rng)
			}
		})
	}
}
