package counting_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/protocoltest"
)

func Example() {
	protocol, _ := counting.New(counting.Simulation())
	sim, _ := scheduler.New(protocol, nil, scheduler.Config{Agents: 1000, Seed: 1})
	defer sim.Close()
	_ = sim.RunUntil(context.Background(), 100*parallel.Unit)
	s, _ := sim.Snapshot()
	fmt.Println("log2 n is about 10, and all agents estimate", s.Min, s.Max)
	// Output: log2 n is about 10, and all agents estimate 16 16
}

func must[P any](p P, err error) P {
	if err != nil {
		panic(err)
	}
	return p
}

var algorithm2 = must(counting.New(counting.Simulation()))

func simplified() *counting.Simplified {
	params := counting.Simulation()
	params.K = 1
	return must(counting.NewSimplified(params))
}

func TestEveryVariantPassesTheKit(t *testing.T) {
	require.NoError(t, protocoltest.Check(algorithm2, nil))
	require.NoError(t, protocoltest.Check(simplified(), nil))
	require.NoError(t, protocoltest.Check(must(counting.NewAuthors(counting.Simulation())), nil))
	require.NoError(t, protocoltest.Check(must(counting.NewSynthetic(counting.Simulation())), nil))
}

// A reference is a row of the table in docs/protocols.md: means over so many runs of an
// independent program, each with the standard deviation of one run.
type reference struct {
	agents, theirRuns, runs   int
	estimate, perTick, agreed [2]float64
}

// A stretch has a run's means over some time: of the median estimate, of an agent's time from tick
// to tick, and of whether all agents agree.
type stretch struct{ estimate, perTick, agreed float64 }

// measureStretch takes a snapshot after each unit from one time to another, and none before.
func measureStretch[S comparable](t *testing.T, p agent.Protocol[S], config scheduler.Config, from, to parallel.Time) stretch {
	t.Helper()
	config.Engine = scheduler.Array
	sim := must(scheduler.New(p, nil, config))
	defer sim.Close()
	snapshotAt := func(unit parallel.Time) observe.Snapshot {
		if err := sim.RunUntil(t.Context(), unit*parallel.Unit); err != nil {
			t.Fatal(err)
		}
		return must(sim.Snapshot())
	}
	first := snapshotAt(from)
	last, medians, agreed := first, 0.0, 0.0
	for unit := from + 1; unit <= to; unit++ {
		last = snapshotAt(unit)
		medians += last.Median
		if last.Min == last.Max {
			agreed++
		}
	}
	units := float64(to - from)
	return stretch{medians / units, units * float64(last.Agents) / float64(last.Ticks-first.Ticks), agreed / units}
}

func checkReference[S comparable](t *testing.T, name string, p agent.Protocol[S], rows ...reference) {
	t.Helper()
	for _, row := range rows {
		t.Run(fmt.Sprintf("%s n=%d", name, row.agents), func(t *testing.T) {
			t.Parallel()
			var estimate, perTick, agreed []float64
			for seed := range uint64(row.runs) {
				m := measureStretch(t, p, scheduler.Config{Agents: row.agents, Seed: seed}, 1000, 4000)
				estimate, perTick, agreed = append(estimate, m.estimate), append(perTick, m.perTick), append(agreed, m.agreed)
			}
			root := math.Sqrt(float64(row.theirRuns))
			stattest.Mean(t, row.estimate[0], row.estimate[1]/root, estimate, "the estimate")
			stattest.Mean(t, row.perTick[0], row.perTick[1]/root, perTick, "the time per tick")
			if row.agreed[0] > 0 { // it is given to three places, which adds an error of its own
				stattest.Mean(t, row.agreed[0], math.Hypot(row.agreed[1]/root, 0.0003), agreed, "the share of agreement")
			}
		})
	}
}

func TestTheReferenceTable(t *testing.T) {
	stattest.Slow(t)
	type pm = [2]float64
	checkReference(t, "Algorithm 2", algorithm2,
		reference{10, 1000, 150, pm{10.00, 0.60}, pm{111.3, 6.2}, pm{0.972, 0.004}},
		reference{100, 1000, 100, pm{13.23, 0.74}, pm{175.8, 9.9}, pm{0.964, 0.005}},
		reference{1000, 1000, 30, pm{16.46, 0.80}, pm{237.5, 13.2}, pm{0.961, 0.005}})
	checkReference(t, "Algorithm 1", simplified(), reference{1000, 400, 16, pm{11.36, 0.52}, pm{177.7, 10.8}, pm{0.894, 0.007}})
	checkReference(t, "authors", must(counting.NewAuthors(counting.Simulation())),
		reference{100, 40, 60, pm{12.09, 0.43}, pm{165.7, 7.7}, pm{}},
		reference{1000, 40, 12, pm{15.47, 0.55}, pm{226.1, 13.7}, pm{}})
	checkReference(t, "synthetic coins", must(counting.NewSynthetic(counting.Simulation())),
		reference{100, 1000, 40, pm{13.23, 0.74}, pm{175.8, 9.9}, pm{0.964, 0.005}})
}

func TestSyntheticCoinsNeedNoGenerator(t *testing.T) {
	p, rng := must(counting.NewSynthetic(counting.Simulation())), random.New(1, "test")
	for turn := range uint64(5000) {
		u, v := p.Arbitrary(10, &rng), p.Arbitrary(10, &rng)
		with, _ := p.Interact(u, v, agent.NewCoins(rng, turn))
		without, _ := p.Interact(u, v, agent.Coins{})
		require.Equal(t, without, with)
	}
}

func TestTheorem1ConvergesFromNewcomersInLogarithmicTime(t *testing.T) {
	for n, want := range map[int]float64{100: 15, 1000: 19, 10_000: 24} {
		times := simtest.Seeds(20, func(seed uint64) float64 {
			return simtest.Do(t, algorithm2, nil, scheduler.Config{Agents: n, Seed: seed}, 40).Convergence[0].Tight.Convergence.Float()
		})
		stattest.Mean(t, want, 0.29, times, "the convergence time") // the reference is a whole number
	}
}

func TestTheorem1ForgetsAnInflatedEstimateInTwoRounds(t *testing.T) {
	stattest.Slow(t)
	start := simtest.Each(func(int, *random.Stream) counting.State { return algorithm2.Estimating(60) })
	stattest.Mean(t, 1764, 1, simtest.Seeds(12, func(seed uint64) float64 {
		return simtest.Do(t, algorithm2, start, scheduler.Config{Agents: 1000, Seed: seed}, 1900).Convergence[0].Tight.Convergence.Float()
	}), "the convergence time")
}

func TestTheorem1RecoversFromArbitraryStatesAndThenHolds(t *testing.T) {
	start := simtest.Each(func(_ int, rng *random.Stream) counting.State { return algorithm2.Arbitrary(60, rng) })
	for seed := range uint64(5) {
		r := simtest.Do(t, algorithm2, start, scheduler.Config{Agents: 200, Seed: seed}, 4000)
		for _, s := range r.Snapshots[2000:] {
			require.True(t, s.Min >= math.Log2(200)/2 && s.Max < 40, "at time %v the estimates are %v to %v", s.Time, s.Min, s.Max)
		}
		assert.Less(t, r.Space.FinalBits, r.Space.Bits, "it needs fewer bits once it has forgotten its start")
	}
}

func TestTheorem2EveryAgentTicksOnceABurst(t *testing.T) {
	for seed := range uint64(3) {
		clock := simtest.Do(t, algorithm2, nil, scheduler.Config{Agents: 500, Seed: seed}, 3000).Clock
		assert.True(t, clock.EveryAgentOnce)
		assert.GreaterOrEqual(t, clock.Once, 8)
		assert.Greater(t, clock.Overlap.Min, 3*clock.Length.Max)
		assert.Empty(t, clock.Stalls)
	}
}

func TestSection5TheEstimateFollowsACut(t *testing.T) {
	stattest.Slow(t)
	stattest.Mean(t, 15.56, 0.05, simtest.Seeds(8, func(seed uint64) float64 {
		cut := []adversary.Adversary{adversary.Resize{At: 1350 * parallel.Unit, To: 500}}
		return measureStretch(t, algorithm2, scheduler.Config{Agents: 10_000, Seed: seed, Adversaries: cut}, 2000, 8000).estimate
	}), "the estimate after the cut")
}

// The theorems say nothing of this case, and the paper's protocol must keep failing in it.
func TestATrickleOfArrivalsStallsTheClock(t *testing.T) {
	churn := []adversary.Adversary{adversary.Replace{Rate: 0.001}, adversary.Resize{At: 500 * parallel.Unit, To: 500}}
	r := simtest.Do(t, algorithm2, nil, scheduler.Config{Agents: 4000, Seed: 1, Adversaries: churn}, 3000)
	require.Len(t, r.Clock.Stalls, 1)
	assert.True(t, r.Clock.Stalls[0].Ongoing)
	assert.Less(t, r.Clock.Stalls[0].From, 100*parallel.Unit, "long before the cut")
	assert.GreaterOrEqual(t, r.Last.Median, r.Snapshots[500].Median)
}
