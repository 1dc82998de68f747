package scheduler_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"pgregory.net/rapid"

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
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

func ExampleAsyncOptions() {
	protocol, _ := counting.New(counting.Simulation())
	run := func(options scheduler.AsyncOptions) string {
		sim, _ := scheduler.New(protocol, nil, scheduler.Config{Agents: 100, Engine: scheduler.Async, Async: options})
		defer sim.Close()
		_ = sim.Run(context.Background(), 50*parallel.Unit, parallel.Unit, func(observe.Snapshot) {})
		return sim.Digest()
	}
	var history bytes.Buffer
	raced := run(scheduler.AsyncOptions{InFlight: 50, History: &history})
	fmt.Println(run(scheduler.AsyncOptions{Replay: &history}) == raced)
	// Output: true
}

// A trace is all that a run has shown of itself.
type trace struct {
	snapshots []observe.Snapshot
	ticks     []observe.Tick
	digest    string
	exchanges *observe.Exchanges
}

// traceOf runs a simulation to the horizon, with a snapshot in each unit. After the snapshots at
// the given times it is saved, and if restore is set it goes on from that checkpoint.
func traceOf[S comparable](t require.TestingT, p agent.Protocol[S], start agent.Start[S], build func() scheduler.Config, restore bool, saves ...parallel.Time) (tr trace) {
	config := func() scheduler.Config {
		c := build()
		c.OnTick = func(t observe.Tick) { tr.ticks = append(tr.ticks, t) }
		return c
	}
	sim, err := scheduler.New(p, start, config())
	require.NoError(t, err)
	defer func() { require.NoError(t, sim.Close()) }()
	for now := unit; now <= horizon && sim.Ending() == scheduler.Running; now += unit {
		require.NoError(t, sim.RunUntil(context.Background(), now))
		if now == horizon {
			require.NoError(t, sim.Settle())
		}
		s, err := sim.Snapshot()
		require.NoError(t, err)
		tr.snapshots = append(tr.snapshots, s)
		if slices.Contains(saves, now) {
			var saved bytes.Buffer
			require.NoError(t, sim.Save(&saved))
			if restore {
				require.NoError(t, sim.Close())
				sim, err = scheduler.Restore(p, config(), &saved)
				require.NoError(t, err)
			}
		}
	}
	require.NoError(t, sim.Settle())
	tr.digest, tr.exchanges = sim.Digest(), sim.Exchanges()
	if e := tr.exchanges; e != nil {
		e.Latency = nil
		require.Equal(t, e.Introduced, e.Completed+e.TimedOut+e.Busy+e.Overflowed+e.Open)
	}
	return tr
}

func onAsync(build func() scheduler.Config, options scheduler.AsyncOptions) func() scheduler.Config {
	return func() scheduler.Config {
		c := build()
		c.Engine, c.Async = scheduler.Async, options
		return c
	}
}

func drawStoppingConfig(t *rapid.T) func() scheduler.Config {
	build, until := drawConfig(t), rapid.SampledFrom([]scheduler.Condition{"", "", scheduler.Converged}).Draw(t, "until")
	return func() scheduler.Config {
		c := build()
		c.Until, c.Band = until, agent.Band{Low: -1.5, High: 9}
		return c
	}
}

func TestWithOneExchangeInFlightAsyncIsTheArrayEngine(t *testing.T) {
	stattest.Property(t, 200, func(rt *rapid.T) {
		build, p := drawStoppingConfig(rt), rapid.SampledFrom([]agent.Protocol[uint64]{mixer{}, twoWayMixer{}}).Draw(rt, "protocol")
		options := scheduler.AsyncOptions{InFlight: 1, Inbox: rapid.IntRange(1, 2).Draw(rt, "inbox"), NoHandshake: rapid.Bool().Draw(rt, "racing"), Timeout: time.Hour}
		want := traceOf(rt, p, nil, func() scheduler.Config {
			c := build()
			c.Engine = scheduler.Array
			return c
		}, false)
		got := traceOf(rt, p, nil, onAsync(build, options), true, 7*unit)
		require.Equal(rt, want.snapshots, got.snapshots)
		require.Equal(rt, want.digest, got.digest)
		require.ElementsMatch(rt, want.ticks, got.ticks) // the two of one exchange may come in either order
		require.Zero(rt, got.exchanges.Busy+got.exchanges.Overflowed+got.exchanges.HalfDone)
	})
}

func TestAReplayShowsAllThatItsRunDid(t *testing.T) {
	stattest.Property(t, 300, func(rt *rapid.T) {
		build, p := drawStoppingConfig(rt), rapid.SampledFrom([]agent.Protocol[uint64]{mixer{}, twoWayMixer{}}).Draw(rt, "protocol")
		var history bytes.Buffer
		options := scheduler.AsyncOptions{
			InFlight: rapid.IntRange(2, 100).Draw(rt, "in-flight"), Inbox: rapid.IntRange(1, 9).Draw(rt, "inbox"), NoHandshake: rapid.Bool().Draw(rt, "racing"),
			// The short timeout strikes at any point of an exchange.
			Timeout: rapid.SampledFrom([]time.Duration{time.Hour, 20 * time.Microsecond}).Draw(rt, "timeout"), History: &history,
		}
		want := traceOf(rt, p, nil, onAsync(build, options), rapid.Bool().Draw(rt, "restored"), 3*unit, 12*unit)
		require.Equal(rt, want, traceOf(rt, p, nil, onAsync(build, scheduler.AsyncOptions{Replay: &history}), false))
	})
}

// swaps runs a protocol in which agents only swap their states, and returns the counts of A that it saw.
func swaps(t *testing.T, options scheduler.AsyncOptions) (counts map[int]bool, e *observe.Exchanges) {
	t.Helper()
	halves := simtest.Each(func(i int, _ *random.Stream) rules.State { return rules.State(i % 2) })
	tr := traceOf(t, parseRules(t, "A + B -> B + A"), halves, onAsync(func() scheduler.Config { return scheduler.Config{Agents: 200} }, options), false)
	counts = map[int]bool{}
	for _, s := range tr.snapshots {
		counts[s.Classes[0]] = true
	}
	return counts, tr.exchanges
}

func TestOnlyTheHandshakeKeepsWhatATwoWayProtocolConserves(t *testing.T) {
	for _, inbox := range []int{1, 8} {
		counts, e := swaps(t, scheduler.AsyncOptions{InFlight: 200, Inbox: inbox, Timeout: time.Hour})
		assert.Equal(t, map[int]bool{100: true}, counts, "in every snapshot")
		assert.Zero(t, e.HalfDone+e.Stale+e.TimedOut)
		assert.Positive(t, e.Completed)
		assert.Positive(t, map[int]uint64{1: e.Overflowed, 8: e.Busy}[inbox])
	}
	counts, e := swaps(t, scheduler.AsyncOptions{InFlight: 200, NoHandshake: true})
	assert.Greater(t, len(counts), 1)
	assert.Positive(t, e.Stale)
	assert.Zero(t, e.Busy)
}

func TestNoAgentIsLeftWaitingHoweverARunEnds(t *testing.T) {
	exodus := []adversary.Adversary{adversary.Resize{At: 3 * unit / 2}, adversary.Resize{At: 3 * unit, To: 50}, adversary.Replace{Rate: 2}}
	for _, n := range []int{2, 300} {
		for _, racing := range []bool{false, true} {
			// A timeout must not be what frees anybody.
			config := scheduler.Config{Agents: n, Engine: scheduler.Async, Async: scheduler.AsyncOptions{InFlight: 500, Inbox: 1, NoHandshake: racing, Timeout: time.Hour}}
			assert.Equal(t, 30*unit, simtest.Do(t, twoWayMixer{}, nil, config, 30).Last.Time)

			sim := simtest.Open(t, fragile{}, nil, config)
			_, panicked := errors.AsType[*scheduler.PanicError](sim.RunUntil(t.Context(), parallel.Never))
			assert.True(t, panicked)
			require.NoError(t, sim.Close())

			config.Adversaries = exodus
			assert.Zero(t, simtest.Do(t, twoWayMixer{}, nil, config, 30).Last.Messages.InFlight)

			ctx, cancel := context.WithCancel(t.Context())
			config.OnTick = func(observe.Tick) { cancel() }
			sim = simtest.Open(t, twoWayMixer{}, nil, config)
			require.ErrorIs(t, sim.RunUntil(ctx, parallel.Never), context.Canceled)
			require.NoError(t, sim.Close())
			goleak.VerifyNone(t)
		}
	}
}

func TestAFreeRunStopsOnlyWhenNoExchangeCanChangeThat(t *testing.T) {
	for _, racing := range []bool{false, true} {
		config := scheduler.Config{Agents: 50, Engine: scheduler.Async, Until: scheduler.Silent, Async: scheduler.AsyncOptions{InFlight: 50, NoHandshake: racing}}
		r := simtest.Do(t, parseRules(t, "L + L -> L + F"), nil, config, 1e6)
		assert.Less(t, r.Last.Time, 1e6*unit)
		assert.Zero(t, r.Last.Messages.InFlight)
		assert.True(t, r.Last.Classes[0] == 1 || racing && r.Last.Classes[0] == 0, r.Last.Classes)
	}
}

func TestEachFreeAgentRunsItsOwnTransitions(t *testing.T) {
	requireOneGoroutineAnAgent(t, scheduler.Async)
}

// recorded returns the history of a run of 40 agents with a checkpoint in every unit, and its trace.
func recorded(t *testing.T) ([]byte, trace) {
	t.Helper()
	var history bytes.Buffer
	var saves []parallel.Time
	for now := unit; now < horizon; now += unit {
		saves = append(saves, now)
	}
	tr := traceOf(t, mixer{}, nil, replaying(scheduler.AsyncOptions{InFlight: 20, History: &history}), false, saves...)
	return history.Bytes(), tr
}

func replaying(options scheduler.AsyncOptions) func() scheduler.Config {
	return onAsync(func() scheduler.Config { return scheduler.Config{Agents: 40, Seed: 1} }, options)
}

func TestABrokenHistoryReplaysAsFarAsItIsWhole(t *testing.T) {
	history, want := recorded(t)
	reached := 0
	for length := 0; length < len(history); length += 1 + length/9 {
		got := traceOf(t, mixer{}, nil, replaying(scheduler.AsyncOptions{Replay: bytes.NewReader(history[:length])}), false)
		require.GreaterOrEqual(t, len(got.snapshots), reached)
		reached = len(got.snapshots)
		require.True(t, reached == 0 || assert.ObjectsAreEqual(want.snapshots[:reached], got.snapshots), "with %d bytes", length)
	}
	assert.Greater(t, reached, 18)

	history[len(history)/2] ^= 1
	sim := simtest.Open(t, mixer{}, nil, replaying(scheduler.AsyncOptions{Replay: bytes.NewReader(history)})())
	require.NoError(t, sim.RunUntil(t.Context(), horizon))
	assert.Equal(t, scheduler.HistoryEnded, sim.Ending())
	assert.InDelta(t, 12, sim.Now().Float(), 3)
	assert.Regexp(t, "the history is (damaged|cut short) after time", sim.Warnings()[0])
}

// altered is mixer but for one interaction, which it knows by its coins.
type altered struct {
	mixer
	coins agent.Coins
}

func (p altered) Interact(u, v uint64, coins agent.Coins) (uint64, bool) {
	next, ticked := p.mixer.Interact(u, v, coins)
	return next, ticked != (coins == p.coins)
}

func TestAReplayNamesTheFirstTransitionThatDisagrees(t *testing.T) {
	history, tr := recorded(t)
	tick := tr.ticks[len(tr.ticks)/2]
	config := replaying(scheduler.AsyncOptions{Replay: bytes.NewReader(history)})()
	sim := simtest.Open(t, altered{coins: agent.NewCoins(random.New(1, "coins"), tick.Interaction)}, nil, config)
	require.ErrorContains(t, sim.RunUntil(t.Context(), horizon), fmt.Sprintf("at time %v, in interaction %d: as the initiator, agent %d in the state {hash=", tick.Time, tick.Interaction, tick.Agent))

	config.Async.Replay, config.Faults = bytes.NewReader(history), []network.Rule{{Fault: network.Loss{P: 1}}}
	require.ErrorContains(t, simtest.Open(t, mixer{}, nil, config).RunUntil(t.Context(), horizon), "strayed from its history by time 1")
}

func TestAPanicIsReplayed(t *testing.T) {
	var history bytes.Buffer
	sim := simtest.Open(t, fragile{}, nil, replaying(scheduler.AsyncOptions{InFlight: 20, History: &history})())
	want := sim.RunUntil(t.Context(), parallel.Never)
	require.ErrorContains(t, want, "boom")
	assert.Equal(t, want, simtest.Open(t, fragile{}, nil, replaying(scheduler.AsyncOptions{Replay: &history})()).RunUntil(t.Context(), parallel.Never))
}

func TestAHistoryCannotBeginAtACheckpoint(t *testing.T) {
	var saved bytes.Buffer
	require.NoError(t, simtest.Open(t, mixer{}, nil, scheduler.Config{Agents: 40, Seed: 1}).Save(&saved))
	_, err := scheduler.Restore(mixer{}, replaying(scheduler.AsyncOptions{History: io.Discard})(), &saved)
	require.ErrorContains(t, err, "none up to its checkpoint")
}

func TestARunWithRoomForAllItsExchangesStillSeesThem(t *testing.T) {
	for _, cores := range []int{1, 2} {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		options := scheduler.AsyncOptions{InFlight: 1 << 16, Inbox: 4000, Timeout: time.Hour}
		config := scheduler.Config{Agents: 50, Engine: scheduler.Async, Async: options, Until: scheduler.Consensus}
		sim := simtest.Open(t, toolbox.Epidemic{}, simtest.First[toolbox.Value](1), config)
		require.NoError(t, sim.Run(t.Context(), 1000*unit, unit, func(observe.Snapshot) {}))
		assert.Equal(t, scheduler.Stopped, sim.Ending())
		assert.Less(t, sim.Now(), 1000*unit)
	}
}

func TestTheAccountsOfARunOutliveAChangeOfEngine(t *testing.T) {
	config := scheduler.Config{Agents: 40, Engine: scheduler.Async, Async: scheduler.AsyncOptions{InFlight: 200, Inbox: 1, Timeout: time.Hour}}
	sim := simtest.Open(t, twoWayMixer{}, nil, config)
	require.NoError(t, errors.Join(sim.RunUntil(t.Context(), 20*unit), sim.Settle()))
	want, _ := sim.Snapshot()
	require.Positive(t, want.Messages.Dropped)
	exchanges := sim.Exchanges()
	for _, config.Engine = range []scheduler.Engine{scheduler.Array, scheduler.Goroutine, scheduler.Async} {
		var saved bytes.Buffer
		require.NoError(t, sim.Save(&saved))
		restored, err := scheduler.Restore(twoWayMixer{}, config, &saved)
		require.NoError(t, err)
		defer restored.Close()
		sim = restored
		got, _ := sim.Snapshot()
		assert.Equal(t, want.Messages, got.Messages, config.Engine)
	}
	assert.Equal(t, exchanges, sim.Exchanges())
}
