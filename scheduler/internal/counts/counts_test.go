package counts_test

import (
	"bytes"
	"context"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/internal/counts"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

const unit = parallel.Unit

var (
	majority, _ = rules.Parse("A + B -> U + U\nA + U -> A + A\nB + U -> B + B", false)
	election, _ = rules.Parse("L + L -> L + F", false)
	chancy, _   = rules.Parse("A + B -> U + U : 0.3\nA + B -> B + B : 0.4\nA + U -> A + A : 0.8", false)
)

// last runs a protocol from a start in which so many agents have the state 0, and the rest the state 1.
func last[S ~uint16 | ~uint32 | ~int32](tb testing.TB, p agent.Protocol[S], zeros int, config scheduler.Config, end parallel.Time) observe.Snapshot {
	tb.Helper()
	var sim *scheduler.Simulation
	var err error
	if config.Engine == scheduler.Array {
		sim, err = scheduler.New(p, simtest.Each(func(i int, _ *random.Stream) S { return S(min(1, max(0, i+1-zeros))) }), config)
	} else {
		sim, err = scheduler.NewFromGroups(p, []scheduler.Group[S]{{State: 0, Agents: zeros}, {State: 1, Agents: config.Agents - zeros}}, config)
	}
	require.NoError(tb, err)
	defer sim.Close()
	require.NoError(tb, sim.RunUntil(tb.Context(), end))
	s, err := sim.Snapshot()
	require.NoError(tb, err)
	return s
}

func byEachMethod(t *testing.T, test func(t *testing.T)) {
	t.Helper()
	t.Run("as chosen", test)
	t.Run("in batches", func(t *testing.T) {
		counts.ForceBatches(t, 1)
		test(t)
	})
}

// The values are those of the protocols' Markov chains.
func TestExactValues(t *testing.T) {
	byEachMethod(t, func(t *testing.T) {
		const runs = 4000
		wins := 0
		stattest.Mean(t, 35.24534, 0, simtest.Seeds(runs, func(seed uint64) float64 {
			s := last(t, majority, 6, scheduler.Config{Agents: 10, Seed: seed, Until: scheduler.Silent}, 1e6*unit)
			wins += s.Classes[0] / 10
			return float64(s.Interactions)
		}), "interactions until silence")
		stattest.Count(t, 0.8866454, runs, wins, "A wins")
		for end, want := range map[parallel.Time][2]float64{5 * unit / 2: {37.95259, 12.21859}, 5 * unit: {51.61101, 35.05979}} {
			var squares []float64
			stattest.Mean(t, want[0], 0, simtest.Seeds(runs, func(seed uint64) float64 {
				a := float64(last(t, majority, 51, scheduler.Config{Agents: 100, Seed: seed}, end).Classes[0])
				squares = append(squares, (a-want[0])*(a-want[0]))
				return a
			}), "A")
			stattest.Mean(t, want[1]*want[1], 0, squares, "its variance")
		}
		stattest.Mean(t, 19*19, 0, simtest.Seeds(runs/4, func(seed uint64) float64 {
			return float64(last(t, election, 20, scheduler.Config{Agents: 20, Seed: seed, Until: scheduler.Silent}, 1e6*unit).Interactions)
		}), "an election")
		harmonic := 0.0
		for i := 1.0; i < 200; i++ {
			harmonic += 1 / i
		}
		stattest.Mean(t, 2*199*harmonic, 0, simtest.Seeds(runs/4, func(seed uint64) float64 {
			return float64(last(t, toolbox.Epidemic{}, 199, scheduler.Config{Agents: 200, Seed: seed, Until: scheduler.Consensus}, 1e6*unit).Interactions)
		}), "an epidemic")
	})
}

// hesitant is a one-way epidemic whose coins the engine cannot see through.
type hesitant struct{ toolbox.Epidemic }

func (hesitant) Interact(u, v toolbox.Value, coins agent.Coins) (toolbox.Value, bool) {
	if v > u && coins.Flip() {
		return v, false
	}
	return u, false
}

// laws has some scenarios, each as a figure of a run.
var laws = map[string]func(t *testing.T, c scheduler.Config) float64{
	"one-way": func(t *testing.T, c scheduler.Config) float64 {
		return last(t, toolbox.Epidemic{}, 900, c, 2*unit).Mean
	},
	"two-way": func(t *testing.T, c scheduler.Config) float64 {
		return float64(last(t, majority, 550, c, 2*unit).Classes[2])
	},
	"listed": func(t *testing.T, c scheduler.Config) float64 {
		return float64(last(t, chancy, 600, c, unit).Classes[0])
	},
	"listed, while states appear": func(t *testing.T, c scheduler.Config) float64 {
		p, err := rules.Parse("A + B -> C + B : 0.5\nC + B -> D + E : 0.5\nE + A -> F + G : 0.5\nB + B -> B + A : 0.2", false)
		require.NoError(t, err)
		return last(t, p, 500, c, unit).Mean
	},
	"drawn": func(t *testing.T, c scheduler.Config) float64 { return last(t, hesitant{}, 800, c, 2*unit).Mean },
	"loss among idle pairs": func(t *testing.T, c scheduler.Config) float64 {
		c.Faults = []network.Rule{{Fault: network.Loss{P: 0.5}}}
		return last(t, toolbox.Epidemic{}, 990, c, 2*unit).Mean
	},
	"churn": func(t *testing.T, c scheduler.Config) float64 {
		c.Adversaries = []adversary.Adversary{
			adversary.Replace{Rate: 0.4, Window: parallel.Window{At: unit / 7}}, adversary.Arrivals{Rate: 10},
			adversary.Change{At: unit / 3, By: -200}, adversary.Resize{At: unit, To: 750, Pick: adversary.Lowest},
		}
		c.Faults = []network.Rule{{Fault: network.Loss{P: 0.3}}}
		return last(t, toolbox.Epidemic{}, 700, c, 2*unit).Mean
	},
}

// chiSquared compares the two engines' figures in ten bins, and returns the statistic.
func chiSquared(t *testing.T, law string) (sum float64) {
	t.Helper()
	const runs, bins = 1500, 10
	var samples [2][]float64
	for i, engine := range []scheduler.Engine{scheduler.Array, scheduler.Counts} {
		samples[i] = simtest.Seeds(runs, func(seed uint64) float64 {
			return laws[law](t, scheduler.Config{Agents: 1000, Seed: seed, Engine: engine})
		})
	}
	pooled := slices.Sorted(slices.Values(slices.Concat(samples[:]...)))
	var in [bins][2]float64
	for i, sample := range samples {
		for _, x := range sample {
			rank, _ := slices.BinarySearch(pooled, x)
			in[rank*bins/len(pooled)][i]++
		}
	}
	for _, c := range in {
		sum += (c[0] - c[1]) * (c[0] - c[1]) / max(1, c[0]+c[1])
	}
	return sum
}

// With 9 degrees of freedom, this is exceeded once in 10,000 times.
const criticalValue = 33.7

func TestTheLawIsThatOfTheArrayEngine(t *testing.T) {
	byEachMethod(t, func(t *testing.T) {
		for law := range laws {
			assert.Less(t, chiSquared(t, law), criticalValue, law)
		}
	})
}

func TestAWrongRuleForCollisionsIsNoticed(t *testing.T) {
	counts.ForceBatches(t, 0.25)
	assert.Greater(t, chiSquared(t, "one-way"), criticalValue)
}

func TestAQuadrillionAgentsFollowTheirDifferentialEquation(t *testing.T) {
	// Under replacement at rate r, the infected share follows x' = x(1 − r − x).
	const n, r, x0, elapsed = scheduler.MaxCounted, 0.25, 0.5, 0.01
	config := scheduler.Config{Agents: n, Seed: 1, Adversaries: []adversary.Adversary{adversary.Replace{Rate: r}}}
	s := last(t, toolbox.Epidemic{}, n/2, config, parallel.Units(elapsed/10))
	want := (1 - r) / (1 + ((1-r)/x0-1)*math.Exp(-(1-r)*elapsed/10))
	// About 4·10^11 agents change, each on its own.
	assert.InDelta(t, want, s.Mean, 4*math.Sqrt(4e11)/n)
	assert.Equal(t, uint64(1e12), s.Interactions)
}

func TestInterruptionsAndCheckpointsChangeNothing(t *testing.T) {
	p, _ := counting.New(counting.Simulation())
	config := scheduler.Config{Agents: 20_000, Seed: 1, Engine: scheduler.Counts, Adversaries: []adversary.Adversary{adversary.Replace{Rate: 0.01}}}
	whole, parts := simtest.Open(t, p, nil, config), simtest.Open(t, p, nil, config)
	require.NoError(t, whole.RunUntil(t.Context(), 20*unit))
	pauses := 0
	for ; parts.Now() < 20*unit; pauses++ {
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		_ = parts.RunUntil(ctx, 20*unit) // Save reports any other error than the timeout
		cancel()
		var saved bytes.Buffer
		require.NoError(t, parts.Save(&saved))
		var err error
		parts, err = scheduler.Restore(p, config, &saved)
		require.NoError(t, err)
	}
	assert.Greater(t, pauses, 1)
	assert.Equal(t, whole.Digest(), parts.Digest())
	assert.Contains(t, parts.Warnings()[0], "the array engine would be faster")
}

func TestInteractionsNeverOverflow(t *testing.T) {
	sim := simtest.Open(t, toolbox.Epidemic{}, nil, scheduler.Config{Agents: scheduler.MaxCounted, Engine: scheduler.Counts})
	require.ErrorContains(t, sim.RunUntil(t.Context(), 1e6*unit), "all that can be counted")
}

func BenchmarkCounts(b *testing.B) {
	seconds := func(p agent.Protocol[rules.State], zeros int, config scheduler.Config, end parallel.Time) float64 {
		return stattest.Median(3, func() float64 {
			began := time.Now()
			last(b, p, zeros, config, end)
			return time.Since(began).Seconds()
		})
	}
	array := 1e7 / seconds(majority, 5e5, scheduler.Config{Agents: 1e6, Engine: scheduler.Array}, 10*unit)
	billion, more := seconds(majority, 5e8, scheduler.Config{Agents: 1e9}, 10*unit), seconds(majority, 5e9, scheduler.Config{Agents: 1e10}, 10*unit)
	b.ReportMetric(1e10/billion, "interactions/s-at-1e9")
	b.ReportMetric(1e10/billion/array, "x-array")
	b.ReportMetric(more/billion, "x-time-at-1e10")
	b.ReportMetric(2e11/seconds(majority, 5e11, scheduler.Config{Agents: 1e12}, unit/5), "interactions/s-at-1e12")
	b.ReportMetric(seconds(election, 1e6, scheduler.Config{Agents: 1e6, Until: scheduler.Silent}, 1e8*unit), "s-to-elect-among-1e6")
}

func TestGroupsMustAddUpToThePopulation(t *testing.T) {
	for _, sizes := range [][2]int{{6, 3}, {6, 5}, {11, -1}, {-1, 11}} {
		groups := []scheduler.Group[rules.State]{{State: 0, Agents: sizes[0]}, {State: 1, Agents: sizes[1]}}
		_, err := scheduler.NewFromGroups(majority, groups, scheduler.Config{Agents: 10})
		require.ErrorContains(t, err, "do not add up to the 10 agents", sizes)
	}
}
