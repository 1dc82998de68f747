package scheduler_test

import (
	"bytes"
	"context"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/sampler"
)

// sluggish is an epidemic in which each transition of an agent with the value 1 takes some time.
type sluggish struct {
	toolbox.Epidemic
	takes time.Duration
}

func (p sluggish) Interact(u, v toolbox.Value, _ agent.Coins) (toolbox.Value, bool) {
	if u == 1 {
		time.Sleep(p.takes)
	}
	return max(u, v), false
}

var allOnes = simtest.Each(func(int, *random.Stream) toolbox.Value { return 1 })

func paced(unit time.Duration) scheduler.Config {
	return scheduler.Config{Agents: 10, Engine: scheduler.Async, Async: scheduler.AsyncOptions{Unit: unit, InFlight: 1}}
}

func TestAPacedRunKeepsToTheWallClock(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		began, config := time.Now(), paced(20*time.Millisecond)
		config.Adversaries = []adversary.Adversary{adversary.Resize{At: 30 * unit, To: 1}}
		config.OnRecord = func(r scheduler.Record) {
			require.InDelta(t, 20*r.Time.Float(), time.Since(began).Seconds()*1000, 1e-3)
		}
		sim := simtest.Open(t, toolbox.Epidemic{}, nil, config)
		require.NoError(t, sim.RunUntil(t.Context(), 50*unit))
		assert.Equal(t, time.Second, time.Since(began), "time passes at the same pace with nobody to meet")

		time.Sleep(time.Hour)
		ctx, cancel := context.WithTimeout(t.Context(), 110*time.Millisecond)
		defer cancel()
		require.ErrorIs(t, sim.RunUntil(ctx, parallel.Never), context.DeadlineExceeded)
		assert.InDelta(t, 55.5, sim.Now().Float(), 1e-6, "a pause is not made up for")
		assert.Empty(t, sim.Warnings())
	})
}

func TestARunThatCannotKeepItsPaceSaysSo(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		sim := simtest.Open(t, sluggish{takes: 5 * time.Millisecond}, allOnes, paced(20*time.Millisecond))
		require.NoError(t, sim.RunUntil(t.Context(), 100*unit))
		assert.Equal(t, []string{"the run could not keep the pace of 20ms a unit, and took 50ms: give a longer unit, fewer agents or a higher in-flight"}, sim.Warnings())
		assert.InDelta(t, 0.05, sim.Exchanges().UnitSeconds, 1e-4)
		assert.InEpsilon(t, 5, sim.Exchanges().Latency.P50, 0.05)
	})
}

func TestAnInitiatorGivesUpOnAnAnswerThatComesTooLate(t *testing.T) {
	for timeout, want := range map[time.Duration]toolbox.Value{700 * time.Millisecond: 0, 1100 * time.Millisecond: 1} {
		onFakeClock(t, func(t *testing.T) {
			// Agent 0 is busy with its own transition for a second when agent 2 asks it.
			pairs := &script{[]sampler.Pair{{Initiator: 0, Responder: 1}, {Initiator: 2, Responder: 0}}}
			options := scheduler.AsyncOptions{InFlight: 2, Unit: 3 * time.Millisecond, Timeout: timeout}
			sim := simtest.Open(t, sluggish{takes: time.Second}, simtest.First[toolbox.Value](1), scheduler.Config{Agents: 3, Sampler: pairs, Engine: scheduler.Async, Async: options})
			require.NoError(t, sim.RunUntil(t.Context(), 5*unit))
			assert.Equal(t, []toolbox.Value{1, 0, want}, scheduler.States[toolbox.Value](sim))
			assert.EqualValues(t, 1-want, sim.Exchanges().TimedOut)
		})
	}
}

// slowSwap lets two agents swap their values, and takes its time as the initiator or as the responder.
type slowSwap struct {
	toolbox.Epidemic
	initiating, responding time.Duration
}

func (p slowSwap) Interact(_, v toolbox.Value, _ agent.Coins) (toolbox.Value, bool) {
	time.Sleep(p.initiating)
	return v, false
}

func (p slowSwap) Respond(u, _ toolbox.Value, _ agent.Coins) (toolbox.Value, bool) {
	time.Sleep(p.responding)
	return u, false
}

func TestATimeoutInATwoWayExchange(t *testing.T) {
	for name, c := range map[string]struct {
		p                  slowSwap
		racing             bool
		want               []toolbox.Value
		timedOut, halfDone uint64
	}{
		"in time":                              {slowSwap{responding: time.Second / 2}, false, []toolbox.Value{0, 1, 0, 0}, 0, 0},
		"a late promise is withdrawn":          {slowSwap{responding: 2 * time.Second}, false, []toolbox.Value{1, 0, 0, 0}, 2, 0},
		"a late responder acts alone":          {slowSwap{responding: 2 * time.Second}, true, []toolbox.Value{1, 1, 0, 0}, 2, 2},
		"a promise waits for a late initiator": {slowSwap{initiating: 3 * time.Second}, false, []toolbox.Value{0, 1, 0, 0}, 0, 0},
	} {
		onFakeClock(t, func(t *testing.T) {
			var history bytes.Buffer
			for _, options := range []scheduler.AsyncOptions{{InFlight: 1, Unit: time.Minute, NoHandshake: c.racing, History: &history}, {Replay: &history}} {
				// The third message never arrives. At its turn the scheduler hears of late changes.
				pairs := &script{[]sampler.Pair{{Initiator: 0, Responder: 1}, {Initiator: 2, Responder: 3}, {Initiator: 2, Responder: 3}}}
				faults := delayed(random.Constant(9))
				faults[0].At = parallel.Units(0.6)
				sim := simtest.Open(t, c.p, simtest.First[toolbox.Value](1), scheduler.Config{Agents: 4, Sampler: pairs, Faults: faults, Engine: scheduler.Async, Async: options})
				require.NoError(t, sim.RunUntil(t.Context(), 5*unit))
				assert.Equal(t, c.want, scheduler.States[toolbox.Value](sim), name)
				assert.Equal(t, [2]uint64{c.timedOut, c.halfDone}, [2]uint64{sim.Exchanges().TimedOut, sim.Exchanges().HalfDone}, name)
			}
		})
	}
}

// onFakeClock is synctest.Test on one core. In Go 1.26, the race detector can crash when two of a
// bubble's timers fire on different cores at once (go.dev/issue/78156).
func onFakeClock(t *testing.T, test func(*testing.T)) {
	t.Helper()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	synctest.Test(t, test)
}
