package scheduler_test

import (
	"bytes"
	"fmt"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/zap"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/sampler"
)

// mixer hashes all that an agent sees into its state, so that any step out of order shows.
type mixer struct{}

func (mixer) Fresh() uint64           { return 1 }
func (mixer) Output(s uint64) float64 { return float64(s % 5) }

func (mixer) Variables() []agent.Variable[uint64] {
	return []agent.Variable[uint64]{agent.Int("hash", func(s *uint64) *uint64 { return s })}
}

func (mixer) Interact(u, v uint64, coins agent.Coins) (uint64, bool) {
	next := random.Stream(3*u + v + uint64(coins.IntN(1000))).Last()
	return next, next%16 == 0
}

type twoWayMixer struct{ mixer }

func (m twoWayMixer) Respond(u, v uint64, coins agent.Coins) (uint64, bool) {
	return m.Interact(v+1, u, coins)
}

// script is a sampler that gives fixed pairs.
type script struct{ pairs []sampler.Pair }

func (s *script) Next(int, *random.Stream) (sampler.Pair, error) {
	if len(s.pairs) == 0 {
		return sampler.Pair{}, sampler.ErrExhausted
	}
	pair := s.pairs[0]
	s.pairs = s.pairs[1:]
	return pair, nil
}

func TestWavesEqualTheSequentialOrder(t *testing.T) {
	stattest.Property(t, 200, func(rt *rapid.T) {
		n, twoWay := rapid.IntRange(2, 12).Draw(rt, "n"), rapid.Bool().Draw(rt, "two-way")
		pairs := rapid.SliceOfN(rapid.Custom(func(rt *rapid.T) sampler.Pair {
			u := rapid.IntRange(0, n-1).Draw(rt, "u")
			return sampler.Pair{Initiator: int32(u), Responder: int32((u + rapid.IntRange(1, n-1).Draw(rt, "ahead")) % n)}
		}), 1, 200).Draw(rt, "pairs")
		want := make([]uint64, n)
		for i, pair := range pairs {
			u, v, coins := want[pair.Initiator], want[pair.Responder], agent.NewCoins(random.New(1, "coins"), uint64(i+1))
			if want[pair.Initiator], _ = (mixer{}).Interact(u, v, coins); twoWay {
				want[pair.Responder], _ = twoWayMixer{}.Respond(u, v, coins)
			}
		}
		p := map[bool]agent.Protocol[uint64]{false: mixer{}, true: twoWayMixer{}}[twoWay]
		sim, err := scheduler.New(p, simtest.Each(func(int, *random.Stream) uint64 { return 0 }), scheduler.Config{Agents: n, Seed: 1, Sampler: &script{pairs}})
		require.NoError(rt, err)
		defer sim.Close()
		require.NoError(rt, sim.RunUntil(t.Context(), 1000*unit))
		require.Equal(rt, want, scheduler.States[uint64](sim))
	})
}

const horizon = 24 * unit

// drawConfig returns a maker of one random configuration, since each run needs its own plug-ins.
func drawConfig(t *rapid.T) func() scheduler.Config {
	n, seed := rapid.IntRange(0, 60).Draw(t, "n"), rapid.Uint64().Draw(t, "seed")
	at := parallel.Time(rapid.Int64Range(0, int64(horizon/2)).Draw(t, "at"))
	window, to := parallel.Window{At: at, Until: at + horizon/3}, rapid.IntRange(0, 90).Draw(t, "to")
	which := rapid.IntRange(0, 9).Draw(t, "sampler")
	adversaries, faults := rapid.SliceOfN(rapid.IntRange(0, 9), 0, 3).Draw(t, "adversaries"), rapid.SliceOfN(rapid.IntRange(0, 4), 0, 3).Draw(t, "faults")
	forge := func(values adversary.Values, rng *random.Stream) (adversary.Values, error) {
		return append(values[:0], int64(rng.IntN(99))), nil
	}
	return func() scheduler.Config {
		c := scheduler.Config{Agents: n, Seed: seed, Logger: zap.NewNop(), Sampler: []sampler.Sampler{
			sampler.Uniform{}, &sampler.RoundRobin{}, &sampler.Matching{}, &sampler.Zipf{Exponent: 1}, sampler.Ring{}, &sampler.Grid{},
			&sampler.Regular{Degree: 3}, &sampler.SmallWorld{Degree: 4, Rewire: 0.3}, &sampler.ScaleFree{Links: 2}, &sampler.Starve{Bound: 2},
		}[which]}
		for _, i := range adversaries {
			c.Adversaries = append(c.Adversaries, []adversary.Adversary{
				adversary.Resize{At: at, To: to, Pick: adversary.Highest}, adversary.Replace{Rate: 0.2}, adversary.Arrivals{Window: window, Rate: 2},
				&adversary.Lifetimes{Window: window, Session: random.Weibull(5, 0.7), Mean: 5, Arrivals: -1},
				&adversary.Oscillate{Min: 1, Max: 1 + to, Period: 7 * unit, Step: unit / 3, Pick: adversary.Oldest},
				&adversary.Ramp{Window: window, To: to, Step: unit}, adversary.Poach{Window: window, Count: 1, Every: unit, Refill: true},
				&adversary.Crash{Rate: 0.1, Down: random.Exponential(2)}, &adversary.Stuck{Window: window, Victims: adversary.Victims{Share: 0.3}, Shows: forge},
				adversary.Corrupt{Window: window, Every: 2 * unit, Victims: adversary.Victims{Count: 3}, State: forge},
			}[i])
		}
		for _, i := range faults {
			c.Faults = append(c.Faults, []network.Rule{
				{Fault: network.Loss{P: 0.3}}, {Fault: network.Duplicate{P: 0.3}, Window: window}, {Fault: network.Delay{Law: random.Pareto(1, 1.5)}, Window: window},
				{Fault: network.Delay{Law: random.Constant(0.5)}}, {Fault: network.Partition{Weights: []int{2, 1}, Founders: n}, Window: window},
			}[i])
		}
		return c
	}
}

// The plain run has no pause, one engine and no observer of single interactions. The other is
// paused at random times, and at each it is saved and goes on, on either engine.
func TestNeitherEnginesNorPausesNorCheckpointsChangeARun(t *testing.T) {
	stattest.Property(t, 400, func(rt *rapid.T) {
		build := drawConfig(rt)
		p := rapid.SampledFrom([]agent.Protocol[uint64]{mixer{}, twoWayMixer{}}).Draw(rt, "protocol")
		pauses := rapid.SliceOfN(rapid.Int64Range(0, int64(horizon)), 0, 4).Draw(rt, "pauses")
		trace := func(pauses []int64, engine func() scheduler.Engine, recorded bool) (ticks []observe.Tick, end string) {
			config := func() scheduler.Config {
				c := build()
				if c.Engine, c.OnTick = engine(), func(t observe.Tick) { ticks = append(ticks, t) }; recorded {
					c.OnRecord = func(scheduler.Record) {}
				}
				return c
			}
			sim, err := scheduler.New(p, nil, config())
			for _, pause := range pauses {
				var saved bytes.Buffer
				require.NoError(rt, err)
				require.NoError(rt, sim.RunUntil(t.Context(), parallel.Time(pause)))
				require.NoError(rt, sim.Save(&saved))
				require.NoError(rt, sim.Close())
				sim, err = scheduler.Restore(p, config(), &saved)
			}
			require.NoError(rt, err)
			defer sim.Close()
			require.NoError(rt, sim.RunUntil(t.Context(), horizon))
			s, err := sim.Snapshot()
			require.NoError(rt, err)
			m := s.Messages
			require.Equal(rt, m.Sent+m.Duplicated, m.Delivered+m.Lost+m.Dropped+m.InFlight)
			return ticks, fmt.Sprint(s, sim.Digest())
		}
		wantTicks, want := trace(nil, func() scheduler.Engine { return scheduler.Array }, false)
		gotTicks, got := trace(pauses, func() scheduler.Engine { return rapid.SampledFrom(engines).Draw(rt, "engine") }, rapid.Bool().Draw(rt, "recorded"))
		require.Equal(rt, want, got)
		require.Equal(rt, wantTicks, gotTicks)
	})
}

// The population is large enough for a wave to be split among the dispatchers.
func TestTheNumberOfCoresChangesNothing(t *testing.T) {
	config := scheduler.Config{Agents: 6000, Seed: 1, Adversaries: []adversary.Adversary{adversary.Replace{Rate: 0.02}, adversary.Resize{At: 12 * unit, To: 2500}}}
	want := simtest.Do(t, algorithm2, nil, config, 25)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, cores := range []int{1, 2, 8} {
		runtime.GOMAXPROCS(cores)
		config.Engine = scheduler.Goroutine
		assert.Equal(t, want, simtest.Do(t, algorithm2, nil, config, 25), "with %d cores", cores)
	}
}

// So many states are fetched ahead of their use, by code that smaller populations never reach.
func TestALargePopulationIsTheSameOnTheSlowPath(t *testing.T) {
	config := scheduler.Config{Agents: 100_000, Seed: 1}
	want := simtest.Do(t, algorithm2, nil, config, 8)
	config.OnRecord = func(scheduler.Record) {}
	assert.Equal(t, want, simtest.Do(t, algorithm2, nil, config, 8))
}
