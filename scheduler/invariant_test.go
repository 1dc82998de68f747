package scheduler_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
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
	"github.com/popemu/popemu/scheduler/observe"
)

func always(name string, holds func(*scheduler.Population) bool) []scheduler.Invariant {
	return []scheduler.Invariant{{Name: name, Holds: holds}}
}

var someLeader = always("some leader", func(p *scheduler.Population) bool { return p.Count("L") >= 1 })

func ExampleInvariant() {
	protocol, _ := rules.Parse("L + L -> F + F", false) // one of the two should have stayed
	someLeader := scheduler.Invariant{Name: "some leader", Holds: func(p *scheduler.Population) bool { return p.Count("L") >= 1 }}
	sim, _ := scheduler.New(protocol, nil, scheduler.Config{Agents: 2, Always: []scheduler.Invariant{someLeader}})
	defer sim.Close()

	_ = sim.RunUntil(context.Background(), 100*parallel.Unit)
	v := sim.Violation()
	fmt.Printf("%s is broken by interaction %d, with %s = %v\n", v.Condition, v.Interaction, v.Values[0].Name, v.Values[0].Value)
	// Output: some leader is broken by interaction 1, with L = 0
}

// A moment is the states of all agents after an interaction or the events of one time.
type moment struct {
	time   parallel.Time
	states []uint64
}

// momentsOf works them out from a run's record.
func momentsOf(t require.TestingT, p agent.Protocol[uint64], config scheduler.Config) (all []moment) {
	agents := map[agent.ID]uint64{}
	var last struct {
		time parallel.Time
		turn uint64 // or 0 for events
		role agent.Role
	}
	note := func(time parallel.Time, turn uint64, role agent.Role) {
		if together := time == last.time && turn == last.turn && (turn == 0 && len(all) > 1 || role > last.role); together {
			all = all[:len(all)-1]
		}
		last.time, last.turn, last.role = time, turn, role
		all = append(all, moment{time, slices.Collect(maps.Values(agents))})
	}
	config.Engine = scheduler.Array
	config.OnRecord = func(r scheduler.Record) {
		agents[r.Agent] = uint64(r.After[0])
		note(r.Time, r.Interaction, r.Role)
	}
	config.OnChange = func(c scheduler.Change) {
		if agents[c.Agent] = uint64(c.State[0]); c.Kind == scheduler.Left {
			delete(agents, c.Agent)
		}
		note(c.Time, 0, agent.Initiator)
	}
	sim, err := scheduler.New(p, nil, config)
	require.NoError(t, err)
	defer sim.Close()
	for id, s := range scheduler.States[uint64](sim) {
		agents[agent.ID(id)] = s
	}
	note(0, 0, agent.Initiator)
	require.NoError(t, sim.RunUntil(context.Background(), horizon))
	return all
}

// The condition is broken by one total in 97, so the next interaction nearly always mends it. It reads the
// largest output only now and then, so that is first counted in the middle of a batch.
func TestAViolationIsFoundAtItsInteractionOnEveryEngine(t *testing.T) {
	found := 0
	stattest.Property(t, 150, func(rt *rapid.T) {
		build, p := drawStoppingConfig(rt), rapid.SampledFrom([]agent.Protocol[uint64]{mixer{}, twoWayMixer{}}).Draw(rt, "protocol")
		breaks := func(total float64, most func() float64) bool { return int(total)%31 == 7 && int(total+most())%3 == 0 }
		want := parallel.Never
		for _, m := range momentsOf(rt, p, build()) {
			total, most := 0.0, math.Inf(-1)
			for _, s := range m.states {
				total, most = total+p.Output(s), max(most, p.Output(s))
			}
			if breaks(total, func() float64 { return most }) {
				want = m.time
				break
			}
		}

		var first *observe.Violation
		var digest string
		for _, engine := range []scheduler.Engine{scheduler.Array, scheduler.Goroutine, scheduler.Async} {
			config := func() scheduler.Config {
				c := build()
				c.Engine, c.Async = engine, scheduler.AsyncOptions{InFlight: 1, Timeout: time.Hour, NoHandshake: c.Agents%2 == 0}
				c.Always = always("rare", func(p *scheduler.Population) bool {
					return !breaks(p.Total("output"), func() float64 { return p.Most("output") })
				})
				return c
			}
			sim, err := scheduler.New(p, nil, config())
			require.NoError(rt, err)
			require.NoError(rt, sim.RunUntil(t.Context(), parallel.Time(rapid.Int64Range(0, int64(horizon)).Draw(rt, "pause"))))
			var saved bytes.Buffer
			require.NoError(rt, errors.Join(sim.Save(&saved), sim.Close()))
			sim, err = scheduler.Restore(p, config(), &saved)
			require.NoError(rt, err)
			defer sim.Close()
			require.NoError(rt, sim.RunUntil(t.Context(), horizon))

			got := sim.Violation()
			if engine == scheduler.Array {
				first, digest = got, sim.Digest()
			}
			require.Equal(rt, first, got, engine)
			require.Equal(rt, digest, sim.Digest(), engine)
			if want == parallel.Never {
				require.Nil(rt, got)
				continue
			}
			found++
			require.NotNil(rt, got, "at %v", want)
			require.Equal(rt, []parallel.Time{want, want}, []parallel.Time{got.Time, sim.Now()})
			require.Equal(rt, scheduler.Violated, sim.Ending())
			snapshot, err := sim.Snapshot()
			require.NoError(rt, err)
			require.InDelta(rt, got.Values[0].Value, snapshot.Mean*float64(snapshot.Agents), 1e-6, "the run stands at the violation")
		}
	})
	assert.Greater(t, found, 20)
}

func TestAnExchangeThatIsUnderWayBreaksNothing(t *testing.T) {
	halves := simtest.Each(func(i int, _ *random.Stream) rules.State { return rules.State(i % 2) })
	kept := always("kept", func(p *scheduler.Population) bool { return p.Count("A") == p.First().Count("A") })
	run := func(options scheduler.AsyncOptions) *observe.Violation {
		options.Timeout = time.Hour
		sim := simtest.Open(t, parseRules(t, "A + B -> B + A"), halves, scheduler.Config{Agents: 100, Engine: scheduler.Async, Async: options, Always: kept})
		require.NoError(t, sim.Run(t.Context(), 100*unit, unit, func(observe.Snapshot) {}))
		return sim.Violation()
	}
	assert.Nil(t, run(scheduler.AsyncOptions{InFlight: 100}))
	assert.Nil(t, run(scheduler.AsyncOptions{InFlight: 1, NoHandshake: true}))

	var history bytes.Buffer
	raced := run(scheduler.AsyncOptions{InFlight: 100, NoHandshake: true, History: &history})
	require.NotNil(t, raced)
	assert.Equal(t, []string{"A", "first.A"}, []string{raced.Values[0].Name, raced.Values[1].Name})
	assert.Equal(t, raced, run(scheduler.AsyncOptions{Replay: &history}))
}

func TestAViolationByChurnShowsTheAgentsThatMatter(t *testing.T) {
	config := scheduler.Config{Agents: 30, Always: someLeader, Adversaries: []adversary.Adversary{adversary.Resize{At: 500 * unit}}}
	sim := simtest.Open(t, parseRules(t, "L + L -> L + F"), nil, config)
	require.NoError(t, sim.RunUntil(t.Context(), 600*unit))
	v := sim.Violation()
	assert.Equal(t, 500*unit, v.Time)
	require.Len(t, v.Steps, 1)
	assert.Equal(t, observe.Step{Kind: observe.Left, Time: 500 * unit, Breaks: true, Agent: observe.Part{ID: v.Steps[0].Agent.ID, Before: []int64{0}}}, v.Steps[0])
}

func TestFinallyIsJudgedWhereverARunEndsOnEveryEngine(t *testing.T) {
	for name, config := range everyEngine(30, "") {
		config.Faults = nil
		config.Finally = append(always("one leader", func(p *scheduler.Population) bool { return p.Count("L") == 1 }),
			always("few", func(p *scheduler.Population) bool { return p.Count("L") < p.First().N()/10 })...)
		sim := simtest.Open(t, parseRules(t, "L + L -> L + F"), nil, config)
		require.NoError(t, sim.Run(t.Context(), 0, unit, func(observe.Snapshot) {}))
		assert.Equal(t, &observe.Violation{Condition: "one leader", Others: []string{"few"}, Finally: true, Values: []observe.Reading{{Name: "L", Value: 30, Text: "30"}}}, sim.Violation(), name)
		require.NoError(t, sim.Run(t.Context(), 500*unit, 100*unit, func(observe.Snapshot) {}))
		assert.Nil(t, sim.Violation(), name)
	}
}

func TestAConditionThatFailsSaysWhichNamesExist(t *testing.T) {
	for want, holds := range map[string]func(*scheduler.Population) bool{
		`at time 0: "it" failed: there is no state "X": the states are L, F`:                  func(p *scheduler.Population) bool { return p.Count("X") > 0 },
		`at time 0.5: "it" failed: there is no variable "x": the variables are state, output`: func(p *scheduler.Population) bool { return p.Count("L") == 2 || p.Total("x") > 0 },
	} {
		sim := simtest.Open(t, parseRules(t, "L + L -> L + F"), nil, scheduler.Config{Agents: 2, Engine: scheduler.Array, Always: always("it", holds)})
		err := sim.RunUntil(t.Context(), 10*unit)
		require.ErrorIs(t, err, scheduler.ErrCondition)
		require.ErrorContains(t, err, want)
		assert.Nil(t, sim.Violation())
	}
}

func TestTheCountsEngineRefusesWhatMustAlwaysHold(t *testing.T) {
	_, err := scheduler.New(parseRules(t, "L + L -> L + F"), nil, scheduler.Config{Agents: 9, Engine: scheduler.Counts, Always: someLeader})
	assert.ErrorContains(t, err, "use the array engine, or ask only what holds finally")
}

// rising counts each agent's interactions, until it panics.
type rising struct{ fragile }

func (p rising) Interact(u, v toolbox.Value, coins agent.Coins) (toolbox.Value, bool) {
	return p.fragile.Interact(u+1, v, coins)
}

func TestAViolationComesBeforeALaterPanic(t *testing.T) {
	for _, engine := range engines {
		config := scheduler.Config{Agents: 500, Engine: engine, Always: always("any", func(p *scheduler.Population) bool { return p.Total("output") != 0.5 })}
		failure, _ := errors.AsType[*scheduler.PanicError](simtest.Open(t, rising{}, nil, config).RunUntil(t.Context(), parallel.Never))
		require.Greater(t, failure.Interaction, uint64(1))

		total := float64(failure.Interaction - 1)
		config.Always = always("below the last total", func(p *scheduler.Population) bool { return p.Total("output") < total })
		sim := simtest.Open(t, rising{}, nil, config)
		require.NoError(t, sim.RunUntil(t.Context(), parallel.Never))
		assert.Equal(t, failure.Interaction-1, sim.Violation().Interaction)
		snapshot, _ := sim.Snapshot()
		assert.InDelta(t, total, 500*snapshot.Mean, 1e-6)
	}
}
