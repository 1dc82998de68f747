package scheduler_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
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

func swapping(t *testing.T) *rules.Protocol {
	t.Helper()
	p, err := rules.Parse("A + B -> B + A", false)
	require.NoError(t, err)
	return p
}

// Half of the agents leave at once, so at first half of all meetings fail.
func TestAMeetingWithAnAgentThatHasGoneIsDroppedOrTimesOut(t *testing.T) {
	const n = 1000
	open := func(engine scheduler.Engine, options scheduler.AsyncOptions) (*scheduler.Simulation, observe.Snapshot) {
		sim := simtest.Open(t, swapping(t), nil, scheduler.Config{
			Agents: 2 * n, Seed: 1, Engine: engine, Async: options, Sampler: &sampler.Overlay{View: 20, Swap: 10},
			Adversaries: []adversary.Adversary{adversary.Resize{To: n}},
		})
		require.NoError(t, sim.RunUntil(t.Context(), parallel.Unit/2))
		last, err := sim.Snapshot()
		require.NoError(t, err)
		require.EqualValues(t, n/2, last.Interactions)
		return sim, last
	}
	_, model := open(scheduler.Array, scheduler.AsyncOptions{})
	stattest.Count(t, 0.5, n/2, int(model.Messages.Dropped), "meetings that fail")

	sim, _ := open(scheduler.Async, scheduler.AsyncOptions{InFlight: 1, Timeout: time.Hour})
	assert.Equal(t, model.Messages.Dropped, sim.Exchanges().TimedOut)

	sim, _ = open(scheduler.Async, scheduler.AsyncOptions{Virtual: true, Unit: time.Second, Timeout: time.Second, InFlight: n})
	waiting := sim.Exchanges()
	assert.Zero(t, waiting.TimedOut, "before a timeout has passed")
	assert.Greater(t, waiting.Open, model.Messages.Dropped/2)
	assert.Positive(t, waiting.Busy, "an agent that waits is in no other handshake")
	require.NoError(t, sim.RunUntil(t.Context(), 2*parallel.Unit))
	assert.GreaterOrEqual(t, sim.Exchanges().TimedOut, waiting.Open)
}

// Agents come back while requests for them are on their way. If one answered, only the asker would swap.
func TestAnAgentThatComesBackDoesNotGetARequestThatWasInVain(t *testing.T) {
	sim := simtest.Open(t, swapping(t), inStates(20, 20), scheduler.Config{
		Agents: 40, Seed: 1, Engine: scheduler.Async, Sampler: &sampler.Overlay{View: 10},
		Async:       scheduler.AsyncOptions{Virtual: true, Unit: time.Second, Timeout: time.Second, Network: network.Flat{RoundTrip: 400 * time.Millisecond}},
		Adversaries: []adversary.Adversary{&adversary.Crash{Window: parallel.Window{Until: 50 * parallel.Unit}, Rate: 1, Down: random.Constant(0.2)}},
	})
	require.NoError(t, sim.RunUntil(t.Context(), 60*parallel.Unit))
	last, err := sim.Snapshot()
	require.NoError(t, err)
	assert.Equal(t, []int{20, 20}, last.Classes)
}
