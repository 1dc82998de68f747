package scheduler_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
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

// finite is a sampler that runs out after so many turns, and idles in every fifth.
type finite struct {
	turns int
	persist.State[int]
}

func (f *finite) Next(n int, rng *random.Stream) (sampler.Pair, error) {
	if f.Saved == f.turns {
		return sampler.Pair{}, sampler.ErrExhausted
	}
	f.Saved++
	if f.Saved%5 == 0 {
		return sampler.Pair{}, sampler.ErrIdle
	}
	return sampler.Uniform{}.Next(n, rng)
}

// finiteWatcher also looks before every second turn, and draws by what it saw.
type finiteWatcher struct {
	finite
	seen float64
}

func (f *finiteWatcher) Look(_ int, output func(int) float64) int {
	f.seen = output(0) + output(1)
	return 2
}

func (f *finiteWatcher) Next(n int, rng *random.Stream) (sampler.Pair, error) {
	*rng = rng.Skip(uint64(f.seen))
	return f.finite.Next(n, rng)
}

// finiteRing inherits the Exhausted of a sampler that never runs out.
type finiteRing struct {
	sampler.Ring
	own *finite
}

func (f finiteRing) Next(n int, rng *random.Stream) (sampler.Pair, error) { return f.own.Next(n, rng) }

func TestARunEndsWithTheLastPairWhereverItPauses(t *testing.T) {
	for name, build := range map[string]func() sampler.Sampler{
		"a trace": func() sampler.Sampler {
			return &sampler.Contacts{Nodes: 8, Trace: slices.Repeat([]sampler.Pair{{Initiator: 0, Responder: 1}, {Initiator: 2, Responder: 0}}, 5)}
		},
		"a plug-in": func() sampler.Sampler { return &finite{turns: 10} },
		"an heir":   func() sampler.Sampler { return finiteRing{own: &finite{turns: 10}} },
		"a watcher": func() sampler.Sampler { return &finiteWatcher{finite: finite{turns: 10}} },
	} {
		for seed := range uint64(12) {
			run := func(every float64) ending {
				config := scheduler.Config{Agents: 8, Seed: seed, Sampler: build()}
				if seed%2 == 1 {
					config.Faults = delayed(random.Exponential(0.2))
				}
				if seed%3 == 1 {
					config.Adversaries = []adversary.Adversary{adversary.Replace{Rate: 1}}
				}
				return runPausing(t, mixer{}, nil, config, 5, every)
			}
			unpaused := run(5)
			assert.Equal(t, scheduler.Exhausted, unpaused.why)
			if seed == 0 {
				assert.Equal(t, "1.25", unpaused.Time.String(), name)
			}
			assert.Equal(t, unpaused, run(0.01), "%s, seed %d", name, seed)
			assert.Equal(t, unpaused, run(0.125), "%s, seed %d", name, seed)
		}
	}
}

func TestEventsBeforeTheTurnWithoutAPairStillHappen(t *testing.T) {
	config := scheduler.Config{Agents: 8, Sampler: &finite{turns: 10}, Adversaries: []adversary.Adversary{adversary.Change{At: parallel.Units(1.3), By: 1}}}
	got := runPausing(t, mixer{}, nil, config, 5, 0.01)
	assert.Equal(t, parallel.Units(1.3), got.Time)
	assert.Equal(t, 9, got.Agents)
}

func TestAPairThatWasDrawnAheadSurvivesACheckpoint(t *testing.T) {
	config := func() scheduler.Config { return scheduler.Config{Agents: 8, Seed: 1, Sampler: &finite{turns: 30}} }
	want := runPausing(t, mixer{}, nil, config(), 5, 5)
	for _, pause := range []float64{0.3, 0.55} { // before a pair, and before an idle turn
		sim, saved := simtest.Open(t, mixer{}, nil, config()), new(bytes.Buffer)
		require.NoError(t, errors.Join(sim.RunUntil(t.Context(), parallel.Units(pause)), sim.Save(saved)))
		sim, err := scheduler.Restore(mixer{}, config(), saved)
		require.NoError(t, err)
		require.NoError(t, sim.RunUntil(t.Context(), 5*unit))
		assert.Equal(t, want.digest, sim.Digest())
		require.NoError(t, sim.Close())
	}
}

func TestAnAdversarySetInAPauseActsAsIfItHadAlwaysBeenThere(t *testing.T) {
	cut := adversary.Resize{At: parallel.Units(1.01), To: 3}
	for _, build := range []func() sampler.Sampler{
		func() sampler.Sampler { return &sampler.RoundRobin{} },
		func() sampler.Sampler { return struct{ sampler.Sampler }{sampler.Ring{}} },
	} {
		want := runPausing(t, mixer{}, nil, scheduler.Config{Agents: 20, Sampler: build(), Adversaries: []adversary.Adversary{cut}}, 5, 5)
		sim := simtest.Open(t, mixer{}, nil, scheduler.Config{Agents: 20, Sampler: build()})
		require.NoError(t, sim.RunUntil(t.Context(), cut.At))
		sim.SetAdversary(0, cut)
		require.NoError(t, sim.RunUntil(t.Context(), 5*unit))
		assert.Equal(t, want.digest, sim.Digest())
	}
}
