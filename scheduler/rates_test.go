package scheduler_test

import (
	"bytes"
	"context"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/sampler"
)

func withRates(tb testing.TB, text string) *rules.Protocol {
	tb.Helper()
	p, err := rules.ParseRates(text, false)
	require.NoError(tb, err)
	return p
}

// inStates puts so many agents into each state, in the order of their IDs.
func inStates(counts ...int) agent.Start[rules.State] {
	var states []rules.State
	for s, count := range counts {
		states = append(states, slices.Repeat([]rules.State{rules.State(s)}, count)...)
	}
	return simtest.Each(func(i int, _ *random.Stream) rules.State { return states[i] })
}

// runTo returns the last snapshot of a run.
func runTo(tb testing.TB, p *rules.Protocol, start agent.Start[rules.State], config scheduler.Config, units float64) observe.Snapshot {
	tb.Helper()
	sim, err := scheduler.New(p, start, config)
	require.NoError(tb, err)
	defer sim.Close()
	require.NoError(tb, sim.RunUntil(tb.Context(), parallel.Units(units)))
	last, err := sim.Snapshot()
	require.NoError(tb, err)
	return last
}

var enginesWithRates = []scheduler.Engine{scheduler.Array, scheduler.Counts}

const threeKinds = "A + B -> 2B @ 2\nB + A -> B + C @ 1\n2B <-> A + C @ 3, 0.5\nC -> A @ 0.7"

// masterEquation moves the chance of each count of A, B and C under threeKinds on by some time, by Euler's method.
// Pairs are slowed by a factor, and agents are replaced at a rate.
func masterEquation(chances map[[3]int]float64, units, volume, slowed, replaced float64) map[[3]int]float64 {
	const dt = 2e-4
	for range int(math.Round(units / dt)) {
		next := maps.Clone(chances)
		for x, chance := range chances {
			a, b, c := float64(x[0]), float64(x[1]), float64(x[2])
			v := map[bool]float64{true: a + b + c, false: volume}[volume == 0] / slowed
			for _, r := range []struct {
				change [3]int
				rate   float64
			}{
				{[3]int{-1, 1, 0}, 2 * a * b / v},
				{[3]int{-1, 0, 1}, a * b / v},
				{[3]int{1, -2, 1}, 3 * b * (b - 1) / (2 * v)},
				{[3]int{-1, 2, -1}, 0.5 * a * c / v},
				{[3]int{1, 0, -1}, (0.7 + replaced) * c},
				{[3]int{1, -1, 0}, replaced * b},
			} {
				if r.rate > 0 {
					next[x] -= chance * r.rate * dt
					next[[3]int{x[0] + r.change[0], x[1] + r.change[1], x[2] + r.change[2]}] += chance * r.rate * dt
				}
			}
		}
		chances = next
	}
	return chances
}

// Three agents are joined by two, while messages are lost and agents replaced.
func TestAFewAgentsWithRatesFollowTheMasterEquation(t *testing.T) {
	stattest.Slow(t)
	t.Parallel()
	const runs, loss, replaced = 4000, 0.3, 0.2
	for _, volume := range []float64{0, 2.5} {
		chances := map[[3]int]float64{}
		for x, chance := range masterEquation(map[[3]int]float64{{1, 2, 0}: 1}, 0.3, volume, 1, replaced) {
			chances[[3]int{x[0] + 2, x[1], x[2]}] = chance
		}
		chances = masterEquation(chances, 0.5, volume, 1-loss, replaced)
		p := withRates(t, threeKinds)
		p.Volume = volume
		for _, engine := range enginesWithRates {
			seen := map[[3]int]float64{}
			for seed := range uint64(runs) {
				seen[[3]int(runTo(t, p, inStates(1, 2), scheduler.Config{
					Agents: 3, Seed: seed, Engine: engine,
					Adversaries: []adversary.Adversary{adversary.Change{At: parallel.Units(0.3), By: 2}, adversary.Replace{Rate: replaced}},
					Faults:      []network.Rule{{Window: parallel.Window{At: parallel.Units(0.3)}, Fault: network.Loss{P: loss}}},
				}, 0.8).Classes)]++
			}
			weights, counts := []float64{0}, []float64{0} // the first cell has all rare counts
			for _, x := range slices.SortedFunc(maps.Keys(chances), func(x, y [3]int) int { return slices.Compare(x[:], y[:]) }) {
				if chances[x]*runs < 20 {
					weights[0], counts[0] = weights[0]+chances[x], counts[0]+seen[x]
				} else {
					weights, counts = append(weights, chances[x]), append(counts, seen[x])
				}
			}
			stattest.ChiSquared(t, weights, counts, string(engine))
		}
	}
}

// The last of n agents decays after the sum of 1/k for k up to n, and the variance is that of 1/k².
func TestTheTimeUntilSilenceHasTheMeanAndTheVarianceOfTheChain(t *testing.T) {
	t.Parallel()
	p := withRates(t, "A -> B @ 1")
	for n, want := range map[int][2]float64{1: {1, 1}, 3: {11.0 / 6, 49.0 / 36}} {
		for _, engine := range enginesWithRates {
			times := simtest.Seeds(1500, func(seed uint64) float64 {
				return runTo(t, p, nil, scheduler.Config{Agents: n, Seed: seed, Engine: engine, Until: scheduler.Silent}, 100).Time.Float()
			})
			stattest.Mean(t, want[0], 0, times, string(engine))
			for i, time := range times {
				times[i] = (time - want[0]) * (time - want[0])
			}
			stattest.Mean(t, want[1], 0, times, string(engine))
		}
	}
}

func TestSIRFollowsItsMeanFieldEquations(t *testing.T) {
	stattest.Slow(t)
	t.Parallel()
	p := withRates(t, "S + I -> 2I @ 0.3\nI -> R @ 0.1")
	for engine, n := range map[scheduler.Engine]int{scheduler.Array: 50_000, scheduler.Counts: 1_000_000} {
		var susceptible, infected, left []float64
		for seed := range uint64(12) {
			sim := simtest.Open(t, p, inStates(n/100*99, n/100), scheduler.Config{Agents: n, Seed: seed, Engine: engine, Until: scheduler.Silent})
			share := func(time float64, state int) float64 {
				require.NoError(t, sim.RunUntil(t.Context(), parallel.Units(time)))
				s, err := sim.Snapshot()
				require.NoError(t, err)
				return float64(s.Classes[state]) / float64(n)
			}
			susceptible, infected, left = append(susceptible, share(20, 0)), append(infected, share(20, 1)), append(left, share(1000, 0))
		}
		stattest.Mean(t, 0.58446, 0, susceptible, "S at time 20")
		stattest.Mean(t, 0.23987, 0, infected, "I at time 20")
		stattest.Mean(t, 0.05880, 0, left, "S at the end")
	}
}

func TestAnAgentReactsAloneAtItsRateWhateverItsDegreeOrTheFaults(t *testing.T) {
	t.Parallel()
	const n, runs = 10, 600
	var star []sampler.Pair
	for leaf := range int32(n - 2) { // the last agent has no edge
		star = append(star, sampler.Pair{Initiator: 0, Responder: leaf + 1})
	}
	p, decayed := withRates(t, "A -> B @ 0.5\nA + C -> 2C @ 3"), make([]int, n)
	for seed := range uint64(runs) {
		sim, err := scheduler.New(p, nil, scheduler.Config{
			Agents: n, Seed: seed, Engine: scheduler.Array, Sampler: &sampler.Graph{Nodes: n, Edges: star},
			Faults: []network.Rule{{Fault: network.Partition{Founders: n, Weights: []int{1, 1}}}, {Fault: network.Loss{P: 0.5}}},
		})
		require.NoError(t, err)
		require.NoError(t, sim.RunUntil(t.Context(), 2*parallel.Unit))
		for i, s := range slices.Collect(scheduler.AllStates[rules.State](sim)) {
			decayed[i] += int(s)
		}
		require.NoError(t, sim.Close())
	}
	for _, id := range []int{0, 1, n - 2, n - 1} {
		stattest.Count(t, 1-math.Exp(-1), runs, decayed[id], "runs in which an agent has decayed")
	}
}

// The population falls to one agent and to none, and grows again. Turns are less than a billionth apart.
func TestRatesGiveOneRunOnBothEnginesWhereverItIsInterruptedOrSaved(t *testing.T) {
	t.Parallel()
	p := withRates(t, "A + B -> 2B @ 4e8\nB <-> C @ 1e8, 2e8\nC -> A @ 1e8")
	config := func(engine scheduler.Engine) scheduler.Config {
		return scheduler.Config{
			Agents: 30, Seed: 5, Engine: engine, Sampler: sampler.Ring{}, Faults: []network.Rule{{Fault: network.Loss{P: 0.2}}},
			Adversaries: []adversary.Adversary{adversary.Resize{At: 100, To: 1, Pick: adversary.Lowest}, adversary.Resize{At: 150, To: 40}, adversary.Resize{At: 900, To: 0}},
		}
	}
	const end = 800
	whole := simtest.Open(t, p, inStates(0, 30), config(scheduler.Array))
	require.NoError(t, whole.RunUntil(t.Context(), end))
	last, err := whole.Snapshot()
	require.NoError(t, err)
	require.Greater(t, last.Interactions, uint64(5*end))

	assert.Equal(t, last, runTo(t, p, inStates(0, 30), config(scheduler.Goroutine), parallel.Time(end).Float()), "with steps put off across events")

	sim := simtest.Open(t, p, inStates(0, 30), config(scheduler.Goroutine))
	for i := 0; sim.Now() < end; i++ {
		if err := sim.RunUntil(simtest.SoonDone(t), min(end, sim.Now()+parallel.Time(7+i*i))); err != nil {
			require.ErrorIs(t, err, context.Canceled)
		}
		var saved bytes.Buffer
		require.NoError(t, sim.Save(&saved))
		require.NoError(t, sim.Close())
		sim, err = scheduler.Restore(p, config([]scheduler.Engine{scheduler.Array, scheduler.Goroutine}[i%2]), &saved)
		require.NoError(t, err)
	}
	defer sim.Close()
	pieces, err := sim.Snapshot()
	require.NoError(t, err)
	assert.Equal(t, last, pieces)
	assert.Equal(t, whole.Digest(), sim.Digest())
	require.NoError(t, sim.RunUntil(t.Context(), 1000))
}

func TestAnInterruptionWaitsForAllTurnsOfItsTime(t *testing.T) {
	p, config := withRates(t, "A <-> B @ 1e11, 1e11"), scheduler.Config{Agents: 100, Engine: scheduler.Array}
	sim := simtest.Open(t, p, nil, config)
	require.ErrorIs(t, sim.RunUntil(simtest.SoonDone(t), 5), context.Canceled)
	got, err := sim.Snapshot()
	require.NoError(t, err)
	assert.Equal(t, runTo(t, p, nil, config, sim.Now().Float()), got)
}

// Without a pace that follows the reactions which are left, this takes 10^18 turns or 10^9 single reactions.
func TestAFastReactionThatIsOverDoesNotSlowTheCountsEngine(t *testing.T) {
	stattest.Slow(t)
	t.Parallel()
	const n = 1_000_000_000
	p := withRates(t, "A + B -> 2B @ 1e9\nB -> C @ 1\n2L -> L + C @ 1e9")
	sim, err := scheduler.NewFromGroups(p, []scheduler.Group[rules.State]{{State: 0, Agents: n - 11}, {State: 1, Agents: 10}, {State: 3, Agents: 1}}, scheduler.Config{Agents: n, Seed: 1})
	require.NoError(t, err)
	defer sim.Close()
	require.NoError(t, sim.RunUntil(t.Context(), parallel.Unit))
	last, err := sim.Snapshot()
	require.NoError(t, err)
	stattest.Count(t, math.Exp(-1), n, last.Classes[1], "agents in B")
}

func TestWhatCannotKeepRatesIsRefused(t *testing.T) {
	p := withRates(t, "A -> B @ 1e20")
	for want, config := range map[string]scheduler.Config{
		"which the async engine does not": {Engine: scheduler.Async},
		"a contact trace":                 {Sampler: &sampler.Contacts{Nodes: 2}},
		"looks at the agents":             {Sampler: &sampler.Starve{}},
		"fault 1 may delay":               {Faults: []network.Rule{{Fault: network.Duplicate{P: 0.1}}}},
	} {
		config.Agents = 2
		_, err := scheduler.New(p, nil, config)
		require.ErrorContains(t, err, want)
	}
	sim := simtest.Open(t, p, nil, scheduler.Config{Agents: 2})
	require.ErrorContains(t, sim.RunUntil(t.Context(), parallel.Unit), "use the counts engine")
	sim = simtest.Open(t, p, nil, scheduler.Config{Agents: 2})
	sim.SetFault(0, network.Rule{Fault: network.Duplicate{P: 0.1}})
	require.ErrorContains(t, sim.RunUntil(t.Context(), parallel.Unit), "fault 1 may delay")
}
