package counts_test

import (
	"bytes"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/internal/counts"
	"github.com/popemu/popemu/scheduler/network"
)

func ratedRules(t *testing.T, text string) *rules.Protocol {
	t.Helper()
	p, err := rules.ParseRates(text, false)
	require.NoError(t, err)
	return p
}

// Each agent leaves A at the rate 1 + 2·0.5 and comes back at 0.5, whatever the others do. So the count in A is binomial.
func TestBatchesWithRatesGiveTheMeanAndTheVarianceOfTheChain(t *testing.T) {
	counts.ForceBatches(t, 1)
	const n, runs = 40, 2000
	p := ratedRules(t, "A -> B @ 1\nA + B -> 2B @ 2\n2A -> B + A @ 4\nvolume = 39")
	share := 0.2 + 0.8*math.Exp(-2.5*0.4)
	inA := simtest.Seeds(runs, func(seed uint64) float64 {
		return float64(simtest.Do(t, p, nil, scheduler.Config{
			Agents: n, Seed: seed, Engine: scheduler.Counts,
			Faults: []network.Rule{{Fault: network.Loss{P: 0.5}}}, Adversaries: []adversary.Adversary{adversary.Replace{Rate: 0.5}},
		}, 0.4).Last.Classes[0])
	})
	stattest.Mean(t, n*share, 0, inA, "agents in A")
	for i, a := range inA {
		inA[i] = (a - n*share) * (a - n*share)
	}
	stattest.Mean(t, n*share*(1-share), 0, inA, "their variance")
}

// Most of the way goes in batches, and the end one reaction at a time.
func TestALargeRunWithRatesStopsAtTheLastReaction(t *testing.T) {
	stattest.Slow(t)
	const n, eulerGamma = 1_000_000, 0.5772156649
	p := ratedRules(t, "A -> B @ 2")
	stattest.Mean(t, (math.Log(n)+eulerGamma)/2, 0, simtest.Seeds(100, func(seed uint64) float64 {
		r := simtest.Do(t, p, nil, scheduler.Config{Agents: n, Seed: seed, Engine: scheduler.Counts, Until: scheduler.Silent}, 100)
		require.Equal(t, []int{0, n}, r.Last.Classes)
		return r.Last.Time.Float()
	}), "the time until silence")
}

// One agent goes from C through D to E, among many that keep changing. A batch would often miss its stay in D.
func TestARunWithRatesDoesNotPassAStopConditionThatHoldsOnlyForAWhile(t *testing.T) {
	p := ratedRules(t, "A <-> B @ 1, 1\nC -> D @ 1\nD -> E @ 1\noutput 1: C, E")
	for seed := range uint64(100) {
		r := simtest.Do(t, p, simtest.First(rules.State(2)), scheduler.Config{Agents: 4096, Seed: seed, Engine: scheduler.Counts, Until: scheduler.Consensus}, 30)
		require.Equal(t, []int{0, 1, 0}, r.Last.Classes[2:])
	}
}

func TestAReactionOfAStateThatIsStillEmptyIsNotLeftOut(t *testing.T) {
	const n = 1000
	r := simtest.Do(t, ratedRules(t, "A -> B @ 1\n2B -> 2C @ 1e9"), nil, scheduler.Config{Agents: n, Seed: 1, Engine: scheduler.Counts}, 1)
	stattest.Count(t, math.Exp(-1), n, r.Last.Classes[0], "agents in A")
	assert.LessOrEqual(t, r.Last.Classes[1], 1)
}

func TestARunWithRatesIsTheSameWhereverItIsInterruptedAndSaved(t *testing.T) {
	p := ratedRules(t, "A -> B @ 1e6\nA + B -> 2B @ 9e7\nB <-> C @ 1e6, 2e6")
	const unit = 1000 // so short that a billionth holds many reactions
	config := func() scheduler.Config {
		return scheduler.Config{
			Agents: 200_000, Seed: 3, Engine: scheduler.Counts, Faults: []network.Rule{{Fault: network.Loss{P: 0.1}}},
			Adversaries: []adversary.Adversary{adversary.Resize{At: unit, To: 300_000}, adversary.Replace{Window: parallel.Window{At: 2 * unit}, Rate: 1e4}},
		}
	}
	const end = 5 * unit / 2
	whole, sim, pieces := simtest.Open(t, p, nil, config()), simtest.Open(t, p, nil, config()), 0
	require.NoError(t, whole.RunUntil(t.Context(), end))
	for ; sim.RunUntil(simtest.SoonDone(t), end) != nil; pieces++ {
		var saved bytes.Buffer
		require.NoError(t, sim.Save(&saved))
		var err error
		sim, err = scheduler.Restore(p, config(), &saved)
		require.NoError(t, err)
	}
	assert.Greater(t, pieces, 10)
	want, err := whole.Snapshot()
	require.NoError(t, err)
	got, err := sim.Snapshot()
	require.NoError(t, err)
	assert.Equal(t, want, got)
}

// Half of A and B is in B at any time, so they decay at the rate 1/2. D passes its agents on at once. One reaction at a time, this would take years.
func TestFastOneAgentReactionsThatNeverEndAreLeaptOver(t *testing.T) {
	const n = 1_000_000_000_000
	p := ratedRules(t, "A <-> B @ 1e9, 1e9\nB -> D @ 1\nD -> C @ 1e9\nC -> E @ 1e-9")
	r := simtest.Do(t, p, nil, scheduler.Config{Agents: n, Seed: 1, Engine: scheduler.Counts}, 2)
	stattest.Count(t, math.Exp(-1)/2, n, r.Last.Classes[0], "agents in A")
	stattest.Count(t, 1e-9*math.Exp(-1)/2, n, r.Last.Classes[2], "agents in D")
	stattest.Count(t, 1e-9*2*math.Exp(-1), n, r.Last.Classes[4], "agents in E")
}

// Two of three agents are both in A for a quarter of the time, and then react at the rate 12·2·1/(2·3), of which half is lost.
func TestAPairReactsAtItsRateBetweenLeaps(t *testing.T) {
	const runs = 1500
	p, reacted := ratedRules(t, "A <-> B @ 1e9, 1e9\n2A -> 2C @ 12"), 0
	for seed := range uint64(runs) {
		config := scheduler.Config{Agents: 3, Seed: seed, Engine: scheduler.Counts, Faults: []network.Rule{{Fault: network.Loss{P: 0.5}}}}
		reacted += simtest.Do(t, p, simtest.First(rules.State(2)), config, 1.5).Last.Classes[2] / 2
	}
	stattest.Count(t, 1-math.Exp(-0.5*1.5), runs, reacted, "runs in which they reacted")
}
