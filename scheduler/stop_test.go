package scheduler_test

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/sampler"
)

func parseRules(t *testing.T, text string) *rules.Protocol {
	t.Helper()
	p, err := rules.Parse(text, false)
	require.NoError(t, err)
	return p
}

// lastChange runs a protocol with no stop condition, and returns the time of its last change.
func lastChange[S comparable](t *testing.T, p agent.Protocol[S], config scheduler.Config, units float64) (last parallel.Time, digest string) {
	t.Helper()
	config.OnRecord = func(r scheduler.Record) {
		if !slices.Equal(r.Before, r.After) {
			last = r.Time
		}
	}
	digest = simtest.Do(t, p, nil, config, units).Digest
	return last, digest
}

func TestSilenceWaitsForTheMessagesThatWouldChangeAState(t *testing.T) {
	for _, text := range []string{"L + L -> L + F", "L + L -> L + F : 0.5"} {
		duel := parseRules(t, text)
		for seed := range uint64(12) {
			config := scheduler.Config{Agents: 20, Seed: seed, Faults: delayed(random.Constant(3))}
			if seed%2 == 1 {
				config.Faults = append(delayed(random.Exponential(3)), network.Rule{Fault: network.Duplicate{P: 0.3}})
			}
			last, digest := lastChange(t, duel, config, 600)
			config.Until = scheduler.Silent
			for _, config.Engine = range engines {
				got := runPausing(t, duel, nil, config, 600, 7)
				assert.Equal(t, digest, got.digest, "%s, seed %d", text, seed)
				assert.Equal(t, scheduler.Stopped, got.why)
				assert.True(t, last <= got.Time && got.Time < last+unit/20, "it stops at %v, in the turn of the last change at %v", got.Time, last)
			}
		}
	}
}

// bySlot starts each agent with the number of its slot.
var bySlot = simtest.Each(func(i int, _ *random.Stream) toolbox.Value { return toolbox.Value(i) })

// idler lets nobody meet after its first turns.
type idler struct{ turns int }

func (s *idler) Next(int, *random.Stream) (sampler.Pair, error) {
	s.turns--
	if s.turns < 0 {
		return sampler.Pair{}, sampler.ErrIdle
	}
	return sampler.Pair{Responder: 1}, nil
}

func TestAMessageCanStopARunInWhichNobodyMeetsAnyMore(t *testing.T) {
	config := scheduler.Config{Agents: 2, Sampler: &idler{1}, Faults: delayed(random.Constant(3.2)), Until: scheduler.Silent}
	assert.Equal(t, 4*unit, runPausing(t, toolbox.Epidemic{}, bySlot, config, 9, 0.3).Time, "at the next idle turn")

	config.Sampler, config.Adversaries = &idler{1}, []adversary.Adversary{adversary.Resize{At: unit, To: 1, Pick: adversary.Newest}}
	alone := runPausing(t, toolbox.Epidemic{}, bySlot, config, 9, 0.3)
	assert.Equal(t, parallel.Units(3.7), alone.Time, "at its arrival, since a lone agent has no turns")
	assert.InDelta(t, 1, alone.Max, 0)
}

// restless has the outputs of an epidemic, but its states keep changing. It panics in the given
// interaction of an agent, unless that is 0.
type restless struct{ fuse uint64 }

func (restless) Fresh() uint64                       { return 0 }
func (restless) Output(s uint64) float64             { return float64(s & 1) }
func (restless) Variables() []agent.Variable[uint64] { return mixer{}.Variables() }

func (p restless) Interact(u, v uint64, _ agent.Coins) (uint64, bool) {
	if u/2+1 == p.fuse {
		panic("boom")
	}
	return (u + 2) | v&1, true
}

// The run with a pause after every turn has nothing to undo.
func TestNothingHappensAfterTheStop(t *testing.T) {
	brief := delayed(random.Constant(6))
	brief[0].Until = 3 * unit
	for name, c := range map[string]struct {
		p      restless
		faults []network.Rule
	}{
		"a perfect network":         {},
		"a panic after the stop":    {p: restless{fuse: 60}},
		"faults":                    {faults: append(delayed(random.Exponential(1)), network.Rule{Fault: network.Loss{P: 0.2}})},
		"a delay that ends earlier": {faults: brief},
	} {
		for seed := range uint64(5) {
			config := scheduler.Config{Agents: 10, Seed: seed, Until: scheduler.Consensus, Faults: c.faults}
			want := runPausing(t, c.p, simtest.First[uint64](1), config, 500, 0.1)
			require.Equal(t, scheduler.Stopped, want.why, name)
			for _, config.Engine = range engines {
				assert.Equal(t, want, runPausing(t, c.p, simtest.First[uint64](1), config, 500, 500), "%s, seed %d", name, seed)
			}
		}
	}
}

// On goroutines, steps after a panic may have run already. They must not count towards the stop.
func TestAPanicShortlyBeforeTheStopIsAnError(t *testing.T) {
	failures := 0
	for seed := range uint64(100) {
		var errs []error
		for _, engine := range engines {
			sim := simtest.Open(t, restless{fuse: 8}, simtest.First[uint64](1), scheduler.Config{Agents: 10, Seed: seed, Engine: engine, Until: scheduler.Consensus})
			errs = append(errs, sim.RunUntil(t.Context(), 100*unit))
		}
		require.Equal(t, errs[0], errs[1], "seed %d", seed)
		if errs[0] != nil {
			failures++
		}
	}
	assert.True(t, 0 < failures && failures < 100, "some runs stop first, and some panic first")
}

func TestTheLastMessageInFlightStopsARunAtTheNextTurn(t *testing.T) {
	faults := delayed(random.Constant(0.2))
	faults[0].Until = parallel.Units(0.6)
	for _, every := range []float64{0.1, 0.8, 9} {
		config := scheduler.Config{Agents: 2, Sampler: &sampler.RoundRobin{}, Faults: faults, Until: scheduler.Consensus}
		assert.Equal(t, unit, runPausing(t, toolbox.Epidemic{}, bySlot, config, 9, every).Time)
	}
}

// level keeps every state, and outputs it.
type level struct{ toolbox.Epidemic }

func (level) Interact(u, _ toolbox.Value, _ agent.Coins) (toolbox.Value, bool) { return u, false }

func TestConvergedNeedsEveryOutputWithinBothBounds(t *testing.T) {
	for odd, want := range map[toolbox.Value]scheduler.Ending{2: scheduler.Running, 3: scheduler.Stopped, 5: scheduler.Stopped, 6: scheduler.Running} {
		start := simtest.Each(func(i int, _ *random.Stream) toolbox.Value {
			return map[bool]toolbox.Value{true: odd, false: 4}[i == 7]
		})
		config := scheduler.Config{Agents: 16, Until: scheduler.Converged, Band: agent.Band{Low: -1, High: 1}}
		assert.Equal(t, want, runPausing(t, level{}, start, config, 2, 1).why, "with one agent at %d", odd)
	}
}

func TestTheLastSnapshotShowsTheEventThatEndedTheRun(t *testing.T) {
	zero := func(values adversary.Values, _ *random.Stream) (adversary.Values, error) {
		return append(values[:0], 0), nil
	}
	for name, c := range map[string]struct {
		config scheduler.Config
		agents int
	}{
		"a cut": {scheduler.Config{Until: scheduler.Consensus, Adversaries: []adversary.Adversary{adversary.Resize{At: unit, To: 1, Pick: adversary.Oldest}}}, 1},
		"an overwrite": {scheduler.Config{Until: scheduler.Consensus, Adversaries: []adversary.Adversary{
			adversary.Corrupt{Window: parallel.Window{At: unit}, Victims: adversary.Victims{Share: 1}, State: zero},
		}}, 4},
		"the end of a trace": {scheduler.Config{Sampler: &finite{turns: 4}, Adversaries: []adversary.Adversary{adversary.Resize{At: unit, To: 3, Pick: adversary.Oldest}}}, 3},
	} {
		c.config.Agents = 4
		r := simtest.Do(t, level{}, simtest.First[toolbox.Value](1), c.config, 5)
		require.Len(t, r.Snapshots, 3, name)
		assert.Equal(t, observe.Outputs{Agents: 4, Max: 1, Mean: 0.25}, r.Snapshots[1].Outputs, name)
		assert.Equal(t, observe.Outputs{Agents: c.agents}, r.Last.Outputs, name)
		assert.Equal(t, unit, r.Last.Time, name)
	}
}

func TestAnInterruptedRunDoesNotPauseAtItsEvents(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	config := scheduler.Config{Agents: 5000, Adversaries: []adversary.Adversary{adversary.Resize{At: unit, To: 4000}}, OnEvent: func(observe.Event) { cancel() }}
	sim := simtest.Open(t, level{}, nil, config)
	require.ErrorIs(t, sim.RunUntil(ctx, 9*unit), context.Canceled)
	assert.Greater(t, sim.Now(), unit, "a snapshot at the time of an event shows the population before it")
}

// touchy is an epidemic whose Done fails once so many agents are infected, and whose Output fails on the value 9.
type touchy struct {
	toolbox.Epidemic
	limit int
}

func (touchy) Output(s toolbox.Value) float64 {
	if s == 9 {
		panic("no output")
	}
	return float64(s)
}

func (p touchy) Done(counts map[float64]int) bool {
	if counts[1] >= p.limit {
		panic("too many")
	}
	return false
}

// everyEngine has a config for each way in which a stop condition is judged.
func everyEngine(n int, until scheduler.Condition) map[string]scheduler.Config {
	all := map[string]scheduler.Config{
		"array": {Engine: scheduler.Array}, "goroutine": {}, "counts": {Engine: scheduler.Counts},
		"async":   {Engine: scheduler.Async, Async: scheduler.AsyncOptions{InFlight: 1}},
		"delayed": {Engine: scheduler.Array, Faults: delayed(random.Constant(1))},
	}
	for name, config := range all {
		config.Agents, config.Until = n, until
		all[name] = config
	}
	return all
}

func TestARunStandsAtTheInteractionAfterWhichItsConditionFailed(t *testing.T) {
	for name, config := range everyEngine(50, scheduler.Done) {
		sim := simtest.Open(t, touchy{limit: 20}, simtest.First[toolbox.Value](1), config)
		err := sim.RunUntil(t.Context(), 100*unit)
		require.ErrorIs(t, err, scheduler.ErrCondition, name)
		require.ErrorContains(t, err, fmt.Sprintf(`at time %v: "done" failed: too many`, sim.Now()), name)
		snapshot, err := sim.Snapshot()
		require.NoError(t, err, name)
		assert.InDelta(t, 20, 50*snapshot.Mean, 1e-9, name)
	}
}

func TestAnOutputThatFailsOnAStartStateIsAnError(t *testing.T) {
	for name, config := range everyEngine(5, scheduler.Consensus) {
		sim := simtest.Open(t, touchy{}, simtest.First[toolbox.Value](9), config)
		assert.Regexp(t, "at time 0: .*no output", sim.RunUntil(t.Context(), unit), name)
	}
}

// loneLeader fails on a pair that never exists.
type loneLeader struct{ toolbox.Epidemic }

func (loneLeader) Enabled(u, v toolbox.Value) bool {
	if u == 1 && v == 1 {
		panic("two leaders")
	}
	return false
}

func TestSilenceIsJudgedOnlyOnPairsThatExist(t *testing.T) {
	for name, config := range everyEngine(5, scheduler.Silent) {
		sim := simtest.Open(t, loneLeader{}, simtest.First[toolbox.Value](1), config)
		require.NoError(t, sim.RunUntil(t.Context(), unit), name)
		assert.Equal(t, scheduler.Stopped, sim.Ending(), name)
	}
}
