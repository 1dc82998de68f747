package transit_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/transit"
	"github.com/popemu/popemu/scheduler/network"
)

func TestAnyFindsOnlyMessagesThatWillArrive(t *testing.T) {
	faults := transit.NewFaults(1, []network.Rule{{Fault: network.Delay{Law: random.Constant(1)}}})
	faults.Update(0, func(string) {})
	agents := step.NewRoster(4)
	net, batch := transit.NewNetwork(faults, agents, false), step.NewBatch(agents, false)
	batch.Reset(step.Clock{})
	require.NoError(t, net.Send(batch, []agent.Pair{{Initiator: 0, Responder: 1}, {Initiator: 3, Responder: 1}}))
	to := func(id agent.ID) bool { return net.Any(func(s step.Step) bool { return s.TargetID == id }) }

	assert.False(t, to(1))
	assert.True(t, to(0))
	assert.Equal(t, parallel.Units(1.25), net.Deliver(batch, parallel.Units(1.4)))
	assert.False(t, to(0), "it has arrived")
	assert.True(t, to(3))
	agents.Leave(3)
	assert.False(t, to(3), "it will be dropped")
	net.Deliver(batch, parallel.Never)
	assert.Equal(t, network.Counts{Sent: 2, Delivered: 1, Dropped: 1}, net.Counts())
}

// A faultFunc is a plug-in.
type faultFunc func(m network.Message, delays []parallel.Time, rng *random.Stream) []parallel.Time

func (f faultFunc) Route(m network.Message, delays []parallel.Time, rng *random.Stream) []parallel.Time {
	return f(m, delays, rng)
}

// send returns what a two-way network makes of 200 turns among 5 agents.
func send(faults ...network.Fault) ([]step.Step, network.Counts, error) {
	var rules []network.Rule
	for _, f := range faults {
		rules = append(rules, network.Rule{Fault: f})
	}
	open, agents, pairs := transit.NewFaults(1, rules), step.NewRoster(5), make([]agent.Pair, 200)
	open.Update(0, func(string) {})
	for i := range pairs {
		pairs[i] = agent.Pair{Initiator: int32(i % 5), Responder: int32((i + 2) % 5)}
	}
	net, batch := transit.NewNetwork(open, agents, true), step.NewBatch(agents, true)
	batch.Reset(step.Clock{})
	err := net.Send(batch, pairs)
	return batch.Steps(), net.Counts(), err
}

func TestDelaysAreTheSameInOneListAsMessageByMessage(t *testing.T) {
	delay, loss, duplicate := network.Delay{Law: random.Exponential(2)}, network.Loss{P: 0.3}, network.Duplicate{P: 0.3}
	for _, faults := range [][]network.Fault{{delay}, {loss, duplicate, delay, delay}, {delay, duplicate}, {delay, loss, delay}, {duplicate, network.ExponentialDelay{Mean: 2}}} {
		var plugins []network.Fault
		for _, f := range faults {
			plugins = append(plugins, faultFunc(f.Route))
		}
		wantSteps, wantCounts, err := send(plugins...)
		require.NoError(t, err)
		steps, counts, err := send(faults...)
		require.NoError(t, err)
		assert.Equal(t, wantSteps, steps)
		assert.Equal(t, wantCounts, counts)
		assert.Equal(t, 200+counts.Duplicated, counts.Delivered+counts.Lost+counts.InFlight)
	}
}

func TestAFaultThatFailsLeavesNoMessageUnaccountedFor(t *testing.T) {
	for want, wrong := range map[string][]parallel.Time{"interaction 51 a negative delay": {1, -1}, "256 copies": make([]parallel.Time, 256)} {
		_, counts, err := send(faultFunc(func(m network.Message, delays []parallel.Time, _ *random.Stream) []parallel.Time {
			if m.Sent > 10*parallel.Unit {
				return wrong
			}
			return delays
		}))
		require.ErrorContains(t, err, want)
		assert.Zero(t, counts)
	}
}

func TestALawThatGivesANegativeDelayIsAnError(t *testing.T) {
	_, _, err := send(network.Delay{Law: random.Constant(-1)})
	require.ErrorContains(t, err, "interaction 1 a negative delay")
}

func TestCopiesWithNoDelayArriveInTheirOwnTurn(t *testing.T) {
	_, counts, err := send(network.Duplicate{P: 1})
	require.NoError(t, err)
	assert.Equal(t, network.Counts{Sent: 200, Duplicated: 200, Delivered: 400}, counts)
}
