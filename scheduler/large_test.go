package scheduler_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/census"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/steady"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
)

// plain hides all of a protocol's fast paths.
type plain[S comparable] struct{ agent.Protocol[S] }

func requireFastPathsChangeNothing[S comparable](t *testing.T, p agent.Protocol[S], agents int) {
	t.Helper()
	var digests []string
	for _, p := range []agent.Protocol[S]{plain[S]{p}, p} {
		sim := simtest.Open(t, p, nil, scheduler.Config{Agents: agents, Seed: 1, Engine: scheduler.Array})
		require.NoError(t, sim.RunUntil(t.Context(), 40*parallel.Unit))
		digests = append(digests, sim.Digest())
	}
	require.Equal(t, digests[0], digests[1])
}

// These states take over 2 MiB, so the array engine prefetches them.
func TestFastPathsChangeNothingInALargePopulation(t *testing.T) {
	stattest.Slow(t)
	requireFastPathsChangeNothing(t, algorithm2, 180_000)
	steadyProtocol, err := steady.New[steady.R64](counting.Simulation())
	require.NoError(t, err)
	requireFastPathsChangeNothing(t, steadyProtocol, 27_000)
	censusProtocol, err := census.New(census.DefaultLength)
	require.NoError(t, err)
	requireFastPathsChangeNothing(t, censusProtocol, 27_000)
}
