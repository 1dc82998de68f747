package census_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent/census"
	"github.com/popemu/popemu/agent/compose"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/protocoltest"
	"github.com/popemu/popemu/scheduler/sampler"
)

const unit = parallel.Unit

var protocol, _ = census.New(census.DefaultLength)

func offset(s observe.Snapshot) float64   { return s.Median - math.Log2(float64(s.Agents)) }
func distance(s observe.Snapshot) float64 { return math.Abs(offset(s)) }

// The kit also holds the fast paths to the transition, by comparing the engines.
func TestItIsAProtocol(t *testing.T) {
	require.NoError(t, protocoltest.Check(protocol, nil))
	_, err := census.New(0)
	require.Error(t, err)
}

func TestItCountsThroughEachDisturbance(t *testing.T) {
	for name, config := range map[string]scheduler.Config{
		"nothing":     {},
		"stale":       {Adversaries: []adversary.Adversary{&adversary.Crash{Rate: 0.002, Down: random.Constant(100)}}},
		"stuck":       {Adversaries: []adversary.Adversary{&adversary.Stuck{Victims: adversary.Victims{Count: 3}, Window: parallel.Window{At: 100 * unit}}}},
		"loss":        {Faults: []network.Rule{{Fault: network.Loss{P: 0.5}}}},
		"replacement": {Adversaries: []adversary.Adversary{adversary.Replace{Rate: 0.2}}},
	} {
		config.Agents, config.Seed = 200, 1
		r := simtest.Do(t, protocol, nil, config, 4000)
		// An epoch's count has a standard error of 0.19, and there are at least 64 epochs. Without
		// its correction, replacement would read 0.65 low.
		assert.InDelta(t, 0, r.Mean(300, 4000, offset), 0.05+4*0.19/8, name)
		assert.Empty(t, r.Clock.Stalls, name)
	}
}

func TestItIsWithinAFifthOfABitOnAnOverlayUnderReplacement(t *testing.T) {
	const runs, units = 4, 800
	mean := 0.0
	for seed := range uint64(runs) {
		r := simtest.Do(t, protocol, nil, scheduler.Config{
			Agents: 500, Seed: seed, Sampler: &sampler.Overlay{View: 20, Heal: 2, Swap: 8},
			Adversaries: []adversary.Adversary{adversary.Replace{Rate: 0.01}},
		}, units)
		mean += r.Mean(50, units, distance) / runs
	}
	t.Logf("the mean distance is %.3f", mean)
	assert.Less(t, mean, 0.2)
}

func TestItFollowsACutAndGrowthWithinTwoEpochs(t *testing.T) {
	for seed := range uint64(4) {
		changes := []adversary.Adversary{adversary.Resize{At: 200 * unit, To: 100}, adversary.Resize{At: 400 * unit, To: 2000}}
		r := simtest.Do(t, protocol, nil, scheduler.Config{Agents: 2000, Seed: seed, Adversaries: changes}, 480)
		assert.Less(t, distance(r.Snapshots[280]), 4*0.19)
		assert.Less(t, distance(r.Snapshots[480]), 4*0.19)
	}
}

func TestItRecoversFromAnyEpochs(t *testing.T) {
	const largest = math.MaxUint32
	for _, epochs := range [][]uint32{{largest}, {largest - 1}, {1, largest / 4 * 3, largest}, {0, largest}, {largest / 2, largest/2 + 1, largest}} {
		for _, depth := range []uint16{0, math.MaxUint16} {
			start := simtest.Each(func(i int, rng *random.Stream) census.State {
				s := protocol.Arbitrary(255, rng)
				s.Epoch, s.Depth = epochs[i%len(epochs)], depth
				return s
			})
			// Such states make two epochs of the greatest length, each of up to 200 units.
			cut := []adversary.Adversary{adversary.Resize{At: 550 * unit, To: 30}}
			r := simtest.Do(t, protocol, start, scheduler.Config{Agents: 300, Seed: 1, Adversaries: cut}, 700)
			assert.Less(t, r.Mean(450, 550, distance), 0.5, epochs)
			assert.Less(t, r.Mean(650, 700, distance), 0.5, epochs)
		}
	}
}

func TestItIsUnbiasedForTwoAgents(t *testing.T) {
	stattest.Mean(t, 1, 0.02, simtest.Seeds(50, func(seed uint64) float64 {
		return simtest.Do(t, protocol, nil, scheduler.Config{Agents: 2, Seed: seed}, 300).Last.Median
	}), "the estimate")
}

func TestItDrivesAComposition(t *testing.T) {
	counter, err := census.New(census.CounterLength)
	require.NoError(t, err)
	type state = compose.State[census.State, compose.MajorityState]
	start := simtest.Each(func(i int, _ *random.Stream) state {
		return state{Payload: compose.MajorityState{Input: []uint8{compose.A, compose.B, compose.B}[i%3]}}
	})
	r := simtest.Do(t, compose.New(counter, compose.Majority{C: 4}, compose.Options{Drift: 0.2}), start, scheduler.Config{Agents: 300, Seed: 1}, 500)
	assert.Equal(t, 300, r.Last.Classes[compose.B])
}
