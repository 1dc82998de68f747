package transit_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/clock"
	"github.com/popemu/popemu/scheduler/internal/roster"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/transit"
	"github.com/popemu/popemu/scheduler/network"
)

func TestAnyFindsOnlyMessagesThatWillArrive(t *testing.T) {
	faults := transit.NewFaults(1, []network.Rule{{Fault: network.Delay{Law: random.Constant(1)}}})
	faults.Update(0, func(string) {})
	agents := roster.New(4)
	net, batch := transit.NewNetwork(faults, agents, false), step.NewBatch(agents, false)
	batch.Reset(clock.Clock{})
	require.NoError(t, net.Send(batch, []agent.Pair{{Initiator: 0, Responder: 1}, {Initiator: 3, Responder: 1}}))
	to := func(id agent.ID) bool { return net.Any(func(s step.Step) bool { return s.TargetID == id }) }

	assert.False(t, to(1))
	assert.True(t, to(0))
	assert.Equal(t, parallel.Units(1.25), net.Deliver(batch, parallel.Units(1.4)))
	assert.False(t, to(0), "it has arrived")
	assert.True(t, to(3))
	agents.Leave(3)
	assert.False(t, to(3), "it will be dropped")
}
