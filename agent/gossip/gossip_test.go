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
	assert.InDelta(t, math.Log2(1000), exact.Snapshots[200].Median, 0.05)
	assert.InDelta(t, math.Log2(50), exact.Last.Median, 0.05)
	// Four standard errors of one epoch's count.
	assert.InDelta(t, math.Log2(1000), rough.Snapshots[200].Median, 0.75)
	assert.InDelta(t, math.Log2(50), rough.Last.Median, 0.75)
}
