package scheduler_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/sampler"
)

func delayed(law random.Law) []network.Rule { return []network.Rule{{Fault: network.Delay{Law: law}}} }

// An ending is all that can be seen of a run when it is over.
type ending struct {
	observe.Snapshot
	digest string
	why    scheduler.Ending
}

// runPausing runs to a time, with a snapshot at each multiple of every.
func runPausing[S comparable](t *testing.T, p agent.Protocol[S], start agent.Start[S], config scheduler.Config, end, every float64) (e ending) {
	t.Helper()
	sim := simtest.Open(t, p, start, config)
	require.NoError(t, sim.Run(t.Context(), parallel.Units(end), parallel.Units(every), func(s observe.Snapshot) { e.Snapshot = s }))
	e.digest, e.why = sim.Digest(), sim.Ending()
	return e
}

func TestASamplerLooksAfterTheMessagesThatAreDue(t *testing.T) {
	run := func(every float64) ending {
		return runPausing(t, mixer{}, nil, scheduler.Config{Agents: 10, Seed: 1, Sampler: &sampler.Starve{Bound: 3}, Faults: delayed(random.Exponential(1))}, 100, every)
	}
	assert.Equal(t, run(1), run(0.03))
}
