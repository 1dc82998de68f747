package scheduler_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/sampler"
)

const ms = time.Millisecond

func ExampleAsyncOptions_virtual() {
	options := scheduler.AsyncOptions{Virtual: true, Timeout: 200 * time.Millisecond, Network: network.Flat{RoundTrip: 80 * time.Millisecond}}
	sim, _ := scheduler.New(toolbox.Epidemic{}, nil, scheduler.Config{Agents: 100, Engine: scheduler.Async, Async: options})
	defer sim.Close()
	_ = sim.RunUntil(context.Background(), 3600*parallel.Unit)
	e := sim.Exchanges()
	fmt.Printf("%.0f seconds, %.2f messages an agent a second\n", e.Seconds, e.MessagesPerAgentSecond)
	// Output: 3600 seconds, 2.00 messages an agent a second
}

func twoSites(noise network.Noise) *network.Sites {
	return &network.Sites{Names: []string{"here", "there"}, RoundTrips: [][]time.Duration{{10 * ms, 300 * ms}, {500 * ms, 10 * ms}}, Noise: noise}
}

// drawNetwork adds a rough network, a cut and pauses to a config.
func drawNetwork(t *rapid.T, build func() scheduler.Config) func() scheduler.Config {
	noise := network.Noise{Jitter: rapid.SampledFrom([]time.Duration{0, 200 * ms}).Draw(t, "jitter"), Loss: 0.15, Duplicate: 0.15}
	options := scheduler.AsyncOptions{
		Unit: time.Second, Timeout: rapid.SampledFrom([]time.Duration{250 * ms, 2 * time.Second}).Draw(t, "timeout"), Network: twoSites(noise),
		InFlight: rapid.SampledFrom([]int{0, 0, 1, 5}).Draw(t, "in-flight"), Inbox: rapid.IntRange(1, 8).Draw(t, "inbox"), InOrder: rapid.Bool().Draw(t, "in order"),
	}
	oneWay, pauses := rapid.Bool().Draw(t, "one way"), rapid.Bool().Draw(t, "pauses")
	return func() scheduler.Config {
		c := build()
		c.Engine, c.Async = scheduler.Async, options
		c.Faults = append(c.Faults, network.Rule{Window: parallel.Window{At: 4 * unit, Until: 9 * unit}, Fault: network.Cut{From: []int{0}, To: []int{1}, OneWay: oneWay}})
		if pauses {
			c.Adversaries = append(c.Adversaries, &adversary.Pause{Victims: adversary.Victims{Share: 0.2}, Every: 2 * unit, For: 3 * unit})
		}
		return c
	}
}

func TestWithNoNetworkTheVirtualClockIsTheArrayEngine(t *testing.T) {
	stattest.Property(t, 100, func(rt *rapid.T) {
		build, p := drawStoppingConfig(rt), rapid.SampledFrom([]agent.Protocol[uint64]{mixer{}, twoWayMixer{}}).Draw(rt, "protocol")
		want := traceOf(rt, p, nil, func() scheduler.Config {
			c := build()
			c.Engine = scheduler.Array
			return c
		}, false)
		got := traceOf(rt, p, nil, onAsync(build, scheduler.AsyncOptions{Virtual: true, InFlight: 1}), true, 7*unit)
		require.Equal(rt, want.snapshots, got.snapshots)
		require.Equal(rt, want.digest, got.digest)
	})
}

func TestOnTheVirtualClockNeitherPausesNorCheckpointsChangeARun(t *testing.T) {
	stattest.Property(t, 200, func(rt *rapid.T) {
		build, p := drawNetwork(rt, drawStoppingConfig(rt)), rapid.SampledFrom([]agent.Protocol[uint64]{mixer{}, twoWayMixer{}}).Draw(rt, "protocol")
		racing := rapid.Bool().Draw(rt, "racing")
		run := func(pauses ...int64) (all []any) {
			config := func() scheduler.Config {
				c := build()
				c.Async.Virtual, c.Async.NoHandshake = true, racing
				c.OnTick = func(tick observe.Tick) { all = append(all, tick) }
				c.OnMessage = func(m observe.Message) { all = append(all, m) }
				c.Always = always("rare", func(p *scheduler.Population) bool { return int(p.Total("output")) != 77 })
				return c
			}
			sim, err := scheduler.New(p, nil, config())
			for _, pause := range pauses {
				var saved bytes.Buffer
				require.NoError(rt, err)
				require.NoError(rt, errors.Join(sim.RunUntil(t.Context(), parallel.Time(pause)), sim.Save(&saved), sim.Close()))
				sim, err = scheduler.Restore(p, config(), &saved)
			}
			require.NoError(rt, err)
			require.NoError(rt, sim.RunUntil(t.Context(), horizon))
			e := sim.Exchanges()
			require.Equal(rt, e.Introduced, e.Completed+e.TimedOut+e.Busy+e.Overflowed+e.Open)
			require.True(rt, racing || e.HalfDone == 0)
			return append(all, sim.Now(), sim.Digest(), e, sim.Violation())
		}
		require.Equal(rt, run(), run(rapid.SliceOfN(rapid.Int64Range(0, int64(horizon)), 1, 3).Draw(rt, "pauses")...))
	})
}

// fourPairs is a sampler that runs out after four pairs.
type fourPairs struct{ given int }

func (f *fourPairs) Next(int, *random.Stream) (sampler.Pair, error) {
	if f.given++; f.given > 4 {
		return sampler.Pair{}, sampler.ErrExhausted
	}
	return sampler.Pair{Initiator: int32(f.given), Responder: 0}, nil
}

func TestTheLastSnapshotHasTheExchangesThatEndAfterTheLastPair(t *testing.T) {
	var last []observe.Snapshot
	for _, every := range []parallel.Time{unit, unit / 10} { // the last pair is at 0.4, when the second has a snapshot
		options := scheduler.AsyncOptions{Virtual: true, Unit: time.Second, Timeout: time.Hour, Network: network.Flat{RoundTrip: time.Second}}
		sim := simtest.Open(t, mixer{}, nil, scheduler.Config{Agents: 10, Engine: scheduler.Async, Async: options, Sampler: &fourPairs{}})
		var final observe.Snapshot
		require.NoError(t, sim.Run(t.Context(), 5*unit, every, func(s observe.Snapshot) { final = s }))
		assert.Equal(t, network.Counts{Sent: 4, Delivered: 4}, final.Messages)
		last = append(last, final)
	}
	assert.Equal(t, last[0], last[1])
}

// The wall clock is that of a bubble here, so its timeouts strike wherever the network's delays make them.
func TestTheHandshakeChangesBothOrNeitherOnEitherClock(t *testing.T) {
	halves := simtest.Each(func(i int, _ *random.Stream) rules.State { return rules.State(i % 2) })
	swap, completed := parseRules(t, "A + B -> B + A"), uint64(0)
	stattest.Property(t, 120, func(rt *rapid.T) {
		seed, virtual, networked := rapid.Uint64().Draw(rt, "seed"), rapid.Bool().Draw(rt, "virtual"), rapid.IntRange(0, 3).Draw(rt, "networked") > 0
		build := drawNetwork(rt, func() scheduler.Config {
			crashes := &adversary.Crash{Window: parallel.Window{Until: 15 * unit}, Rate: 0.3, Down: random.Constant(0.7)}
			return scheduler.Config{Agents: 20, Seed: seed, Adversaries: []adversary.Adversary{crashes}, Until: scheduler.Silent}
		})
		var history bytes.Buffer
		config := func(options func(*scheduler.AsyncOptions)) func() scheduler.Config {
			return func() scheduler.Config {
				c := build()
				if !networked {
					c.Async.Network, c.Async.Unit, c.Async.InFlight, c.Faults = nil, 0, 30, nil
				}
				options(&c.Async)
				return c
			}
		}
		var tr trace
		onFakeClock(t, func(*testing.T) {
			tr = traceOf(rt, swap, halves, config(func(o *scheduler.AsyncOptions) {
				if o.Virtual = virtual; !virtual {
					o.History = &history
				}
			}), true, 6*unit)
		})
		require.Zero(rt, tr.exchanges.HalfDone)
		completed += tr.exchanges.Completed
		for _, s := range tr.snapshots[16:] {
			require.Equal(rt, []int{10, 10}, s.Classes)
		}
		if !virtual {
			replayed := traceOf(rt, swap, halves, config(func(o *scheduler.AsyncOptions) { o.Replay = &history }), false)
			require.Equal(rt, tr.snapshots, replayed.snapshots)
		}
	})
	assert.Greater(t, completed, uint64(1000))
}

// exchangesOn runs a one-way protocol in which every interaction changes the initiator.
func exchangesOn(t *testing.T, options scheduler.AsyncOptions, n int, units parallel.Time, faults ...network.Rule) (e *observe.Exchanges, ended int) {
	t.Helper()
	sim, err := scheduler.New(mixer{}, nil, scheduler.Config{Agents: n, Seed: 1, Engine: scheduler.Async, Async: options, Faults: faults})
	require.NoError(t, err)
	defer sim.Close()
	require.NoError(t, errors.Join(sim.RunUntil(t.Context(), units*unit), sim.Settle()))
	e = sim.Exchanges()
	return e, int(e.Introduced - e.Open)
}

func TestANetworkFollowsItsFormulasOnEitherClock(t *testing.T) {
	for _, virtual := range []bool{true, false} {
		onFakeClock(t, func(t *testing.T) {
			on := func(timeout time.Duration, noise network.Noise) (*observe.Exchanges, int) {
				options := scheduler.AsyncOptions{Virtual: virtual, Unit: time.Second, Timeout: timeout, Network: network.Flat{RoundTrip: 80 * ms, Noise: noise}}
				return exchangesOn(t, options, 200, 100)
			}
			e, ended := on(200*ms, network.Noise{Loss: 0.1})
			stattest.Count(t, 0.9*0.9, ended, int(e.Completed), "completed under loss")

			e, ended = on(79*ms, network.Noise{})
			assert.Equal(t, []int{0, ended}, []int{int(e.Completed), int(e.TimedOut)})

			e, _ = on(time.Second, network.Noise{})
			stattest.Count(t, 1-math.Exp(-0.04), int(e.Completed), int(e.Stale), "stale reads")
			assert.Equal(t, &observe.Latency{P50: 80, P90: 80, P99: 80}, e.Latency)
			assert.InEpsilon(t, 16+16+8, e.BytesPerAgentSecond, 0.01)

			e, ended = on(120*ms, network.Noise{Jitter: 20 * ms})
			stattest.Count(t, 3*math.Exp(-2), ended, int(e.TimedOut), "timeouts under jitter")
		})
	}
}

func TestTimeoutsAreCountedByPairOfSites(t *testing.T) {
	shares := func(timeout time.Duration, faults ...network.Rule) (all []float64) {
		e, _ := exchangesOn(t, scheduler.AsyncOptions{Virtual: true, Timeout: timeout, Network: twoSites(network.Noise{})}, 20, 20, faults...)
		assert.Equal(t, []string{"here", "there"}, []string{e.Sites[1].From, e.Sites[1].To})
		for _, pair := range e.Sites {
			all = append(all, float64(pair.TimedOut)/float64(pair.Ended))
		}
		return all
	}
	assert.Equal(t, []float64{0, 0, 0, 0}, shares(400*ms), "150 ms one way and 250 the other are just in time")
	assert.Equal(t, []float64{0, 1, 1, 0}, shares(399*ms))
	assert.Equal(t, []float64{0, 1, 1, 0}, shares(time.Second, network.Rule{Fault: network.Cut{From: []int{0}, To: []int{1}, OneWay: true}}))
}

func TestMessagesKeepTheirOrderOnlyIfAskedTo(t *testing.T) {
	for _, inOrder := range []bool{false, true} {
		overtaken, last := false, map[agent.ID]time.Duration{}
		options := scheduler.AsyncOptions{Virtual: true, InOrder: inOrder, Inbox: 100, Timeout: time.Hour, Network: network.Flat{Noise: network.Noise{Jitter: time.Second}}}
		simtest.Do(t, mixer{}, nil, scheduler.Config{Agents: 2, Engine: scheduler.Async, Async: options, OnMessage: func(m observe.Message) {
			overtaken = overtaken || m.Sent < last[m.From]
			last[m.From] = m.Sent
		}}, 100)
		assert.Equal(t, !inOrder, overtaken)
	}
}

func TestAPausedAgentAnswersOnlyWhenItsPauseIsOver(t *testing.T) {
	var answers []parallel.Time
	pause := &adversary.Pause{Window: parallel.Window{At: 2 * unit}, Victims: adversary.Victims{Count: 2}, For: 5 * unit}
	config := scheduler.Config{Agents: 2, Engine: scheduler.Async, Async: scheduler.AsyncOptions{Virtual: true, Inbox: 100}, Adversaries: []adversary.Adversary{pause}}
	config.OnMessage = func(m observe.Message) {
		if m.Kind == "answer" && m.Time > 2*unit {
			answers = append(answers, m.Time)
		}
	}
	sim := simtest.Open(t, mixer{}, nil, config)
	require.NoError(t, sim.RunUntil(t.Context(), 9*unit))
	assert.Equal(t, 7*unit, answers[0])

	config.Async.Inbox, config.Adversaries = 3, []adversary.Adversary{&adversary.Pause{Victims: adversary.Victims{Count: 2}, For: 50 * unit}}
	sim = simtest.Open(t, mixer{}, nil, config)
	require.NoError(t, sim.RunUntil(t.Context(), 50*unit))
	assert.EqualValues(t, 100-2*3, sim.Exchanges().Overflowed)
}

func TestWhatTheNetworkNeedsIsCheckedBeforeARun(t *testing.T) {
	flat, cut := scheduler.AsyncOptions{Network: network.Flat{}}, []network.Rule{{Fault: network.Cut{}}}
	for want, config := range map[string]scheduler.Config{
		"a network needs to send single messages, which the array engine does not: use the async engine": {Engine: scheduler.Array, Async: flat},
		"adversary 1 needs to send single messages":                                                      {Adversaries: []adversary.Adversary{&adversary.Pause{}}},
		"give it a network of sites":                                                                     {Engine: scheduler.Async, Async: flat, Faults: cut},
		"has no history":                                                                                 {Engine: scheduler.Async, Async: scheduler.AsyncOptions{Virtual: true, History: &bytes.Buffer{}}},
		"hosts talk over their real network":                                                             {Engine: scheduler.Async, Async: scheduler.AsyncOptions{Virtual: true, Hosts: scheduler.Hosts{Count: 1}}},
		"a round trip from each to each":                                                                 {Engine: scheduler.Async, Async: scheduler.AsyncOptions{Network: &network.Sites{Names: []string{"a"}}}},
	} {
		_, err := scheduler.New(mixer{}, nil, config)
		assert.ErrorContains(t, err, want)
	}
}
