package gossip_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/gossip"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/protocoltest"
)

var (
	averaging = gossip.Averaging{Length: gossip.DefaultAveragingLength}
	extrema   = gossip.Extrema{Length: gossip.DefaultExtremaLength}
)

func TestTheyAreProtocols(t *testing.T) {
	require.NoError(t, protocoltest.Check(averaging, nil))
	require.NoError(t, protocoltest.Check(extrema, nil))
}

func statesAfter[S comparable](t *testing.T, p agent.Protocol[S], start agent.Start[S], n int, seed uint64, units parallel.Time) []S {
	t.Helper()
	sim := simtest.Open(t, p, start, scheduler.Config{Agents: n, Seed: seed, Engine: scheduler.Array})
	require.NoError(t, sim.RunUntil(t.Context(), units*parallel.Unit))
	return scheduler.States[S](sim)
}

func TestEachAveragingShrinksTheVarianceByItsKnownFactor(t *testing.T) {
	const n, units = 10, 2
	start := simtest.Each(func(i int, _ *random.Stream) gossip.AveragingState {
		return gossip.AveragingState{Epoch: 1, Counted: true, Share: float64(1 - min(i, 1)), Estimate: 60}
	})
	stattest.Mean(t, math.Pow(1-1.0/(n-1), n*units), 0, simtest.Seeds(2000, func(seed uint64) (squares float64) {
		for _, s := range statesAfter(t, averaging, start, n, seed, units) {
			squares += (s.Share - 1.0/n) * (s.Share - 1.0/n)
		}
		return squares / (1 - 1.0/n)
	}), "the variance, as a share of the first")
}

func TestExtremaAreUnbiasedWithTheirKnownDeviation(t *testing.T) {
	const n = 20
	// The first agent ends an epoch at once, and the next is too long to end.
	start := simtest.Each(func(i int, _ *random.Stream) gossip.ExtremaState {
		return gossip.ExtremaState{Epoch: 1, Depth: uint16(1-min(i, 1)) * math.MaxUint16}
	})
	var squares []float64
	counts := simtest.Seeds(600, func(seed uint64) float64 {
		count := statesAfter(t, gossip.Extrema{Length: 1000}, start, n, seed, 30)[0].Count()
		squares = append(squares, (count/n-1)*(count/n-1))
		return count
	})
	stattest.Mean(t, n, 0, counts, "the count")
	stattest.Mean(t, 1.0/(gossip.Draws-2), 0, squares, "its relative variance")
}

func TestTheyFollowACut(t *testing.T) {
	config := scheduler.Config{Agents: 1000, Seed: 1, Adversaries: []adversary.Adversary{adversary.Resize{At: 200 * parallel.Unit, To: 50}}}
	exact, rough := simtest.Do(t, averaging, nil, config, 300), simtest.Do(t, extrema, nil, config, 300)
	assert.InDelta(t, math.Log2(1000), exact.Snapshots[40].Median, 0.05, "the first estimate waits for no count")
	assert.InDelta(t, math.Log2(1000), exact.Snapshots[200].Median, 0.05)
	assert.InDelta(t, math.Log2(50), exact.Last.Median, 0.05)
	// Four standard errors of one epoch's count.
	assert.InDelta(t, math.Log2(1000), rough.Snapshots[200].Median, 0.75)
	assert.InDelta(t, math.Log2(50), rough.Last.Median, 0.75)
}

func distance(s observe.Snapshot) float64 { return math.Abs(s.Median - math.Log2(float64(s.Agents))) }

// estimating starts all agents at the end of an epoch that has confirmed an estimate.
func estimating(logN float32) agent.Start[gossip.AveragingState] {
	return simtest.Each(func(int, *random.Stream) gossip.AveragingState {
		return gossip.AveragingState{Epoch: 2, Depth: math.MaxUint16, Counted: true, Share: math.Exp2(-float64(logN)), Estimate: logN}
	})
}

// A trapped run is wrong by over 6 bits for good. Churn alone costs less than one.
func TestAveragingLeavesAWrongEstimateUnderChurn(t *testing.T) {
	replace := adversary.Replace{Rate: 0.02}
	// This puts everybody in a new epoch, with no estimate and no count.
	forget := adversary.Corrupt{
		Window: parallel.Window{At: 100 * parallel.Unit}, Victims: adversary.Victims{Share: 1},
		State: func(had adversary.Values, _ *random.Stream) (adversary.Values, error) {
			clear(had)
			had[0] = 1000
			return had, nil
		},
	}
	for name, c := range map[string]struct {
		agents      int
		start       agent.Start[gossip.AveragingState]
		adversaries []adversary.Adversary
	}{
		"too low, with newcomers":    {500, estimating(1), []adversary.Adversary{replace}},
		"too low, with stale states": {500, nil, []adversary.Adversary{&adversary.Crash{Rate: 0.01, Down: random.Constant(30)}, forget}},
		"two that grow":              {2, nil, []adversary.Adversary{adversary.Resize{At: 50 * parallel.Unit, To: 500}, replace}},
		"too high, with newcomers":   {200, estimating(60), []adversary.Adversary{adversary.Replace{Rate: 0.1}}},
	} {
		for seed := range uint64(4) {
			r := simtest.Do(t, averaging, c.start, scheduler.Config{Agents: c.agents, Seed: seed, Adversaries: c.adversaries}, 600)
			assert.Less(t, r.Mean(400, 600, distance), 1.0, "%s, seed %d", name, seed)
		}
	}
}

func TestAShareThatWasNeverAveragedIsNoEstimate(t *testing.T) {
	const n, logN = 256, 8
	for _, counted := range []bool{false, true} {
		// Newcomers have spread the tag of the first agent, which still has the whole sum.
		start := simtest.Each(func(i int, _ *random.Stream) gossip.AveragingState {
			return gossip.AveragingState{Epoch: 2, Depth: 70, Counted: counted || i == 0, Share: float64(1 - min(i, 1)), Estimate: logN}
		})
		r := simtest.Do(t, averaging, start, scheduler.Config{Agents: n, Seed: 1}, 100)
		for _, s := range r.Snapshots {
			require.InDelta(t, logN, s.Min, 0.5, "the others are counted: %t", counted)
		}
	}
}

func TestALostCountKeepsTheEstimateUntilTheNext(t *testing.T) {
	start := simtest.Each(func(int, *random.Stream) gossip.AveragingState {
		return gossip.AveragingState{Epoch: 2, Counted: true, Estimate: 10}
	})
	r := simtest.Do(t, averaging, start, scheduler.Config{Agents: 256, Seed: 1}, 100)
	for _, s := range r.Snapshots {
		require.Greater(t, s.Min, 7.5)
	}
	assert.InDelta(t, 8, r.Last.Median, 0.05)
}

func TestExtremaLeaveAWrongEstimateUnderChurn(t *testing.T) {
	churn := []adversary.Adversary{adversary.Replace{Rate: 0.02}, &adversary.Crash{Rate: 0.002, Down: random.Constant(30)}}
	for _, logN := range []float32{1, 60} {
		start := simtest.Each(func(int, *random.Stream) gossip.ExtremaState { return gossip.ExtremaState{Epoch: 2, Estimate: logN} })
		r := simtest.Do(t, extrema, start, scheduler.Config{Agents: 300, Seed: 1, Adversaries: churn}, 400)
		assert.Less(t, r.Mean(300, 400, distance), 4*0.19, logN)
	}
}
