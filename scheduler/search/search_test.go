package search_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/sampler"
	"github.com/popemu/popemu/scheduler/search"
)

// In an election a leader that meets another steps down.
type election struct{}

func (election) Fresh() bool { return true }

func (election) Interact(u, v bool, _ agent.Coins) (next, ticked bool) { return u && !v, false }

func (election) Output(bool) float64 { return 0 }

func (election) Variables() []agent.Variable[bool] {
	return []agent.Variable[bool]{agent.Bool("leader", func(s *bool) *bool { return s })}
}

// In a twoWayElection it is the responder that steps down, on heads.
type twoWayElection struct{ election }

func (twoWayElection) Interact(u, _ bool, _ agent.Coins) (next, ticked bool) { return u, false }

func (twoWayElection) Respond(u, v bool, coins agent.Coins) (next, ticked bool) {
	return v && (!u || !coins.Flip()), false
}

func leaders(name string, holds func(count float64) bool) []scheduler.Invariant {
	return []scheduler.Invariant{{Name: name, Holds: func(p *scheduler.Population) bool { return holds(p.Total("leader")) }}}
}

var someLeader = leaders("some leader", func(count float64) bool { return count >= 1 })

func subject(p agent.Protocol[bool], noHandshake bool) search.Subject {
	return search.Of(p, nil, scheduler.Config{Agents: 10, Seed: 1, Always: someLeader, Async: scheduler.AsyncOptions{NoHandshake: noHandshake}})
}

func requireMinimal(t *testing.T, s search.Subject, c *search.Counterexample) {
	t.Helper()
	text, err := s.Text(t.Context(), c)
	require.NoError(t, err)
	read, err := delivery.ReadSchedule(strings.NewReader(text))
	require.NoError(t, err, text)
	require.Equal(t, c.Steps, read.Steps)
	for i := range c.Steps {
		shorter := &search.Counterexample{Agents: c.Agents, Seed: c.Seed, Steps: slices.Delete(slices.Clone(c.Steps), i, i+1)}
		shorter.Violation, err = s.Replay(t.Context(), shorter)
		require.NoError(t, err)
		require.True(t, shorter.Violation == nil || shorter.ByChurnAlone() && !c.ByChurnAlone(), "line %d of\n%s", i+1, text)
	}
}

func TestADoubleStepDownShrinksToTwoAgentsAndTwoExchanges(t *testing.T) {
	for _, s := range []search.Subject{subject(election{}, false), subject(twoWayElection{}, true)} {
		r, err := s.Search(t.Context(), search.Options{})
		require.NoError(t, err)
		require.NotNil(t, r.Counterexample)
		assert.Equal(t, [2]int{2, 2}, [2]int{r.Counterexample.Agents, r.Counterexample.Exchanges()})
		requireMinimal(t, s, r.Counterexample)
		again, _ := s.Search(t.Context(), search.Options{})
		assert.Equal(t, r, again)
	}
}

func TestTheHandshakeMendsItWhateverTheSearchDoes(t *testing.T) {
	s := subject(twoWayElection{}, false)
	r, err := s.Search(t.Context(), search.Options{Runs: 1500})
	require.NoError(t, err)
	assert.Nil(t, r.Counterexample)
	assert.Equal(t, 1500, r.Runs)
	assert.Positive(t, r.ByChurnAlone, "the last leader crashes in some")
}

func TestWhatFollowsFromChurnIsFound(t *testing.T) {
	s := subject(twoWayElection{}, false)
	s.Config.Agents = 3
	s.Config.Always = []scheduler.Invariant{{Name: "never two leaders among four", Holds: func(p *scheduler.Population) bool {
		return p.N() != 4 || p.Total("leader") != 2
	}}}
	r, err := s.Search(t.Context(), search.Options{Runs: 2000, Ways: []search.Way{{Join: 0.1, Crash: 0.1}}})
	require.NoError(t, err)
	require.NotNil(t, r.Counterexample)
	assert.False(t, r.Counterexample.ByChurnAlone())
	requireMinimal(t, s, r.Counterexample)
}

func TestASizeThatBreaksTheConditionFromTheStartIsPassedOver(t *testing.T) {
	s := subject(election{}, false)
	s.Config.Always = leaders("nine leaders", func(count float64) bool { return count >= 9 })
	r, err := s.Search(t.Context(), search.Options{})
	require.NoError(t, err)
	assert.Equal(t, [2]int{9, 1}, [2]int{r.Counterexample.Agents, r.Counterexample.Exchanges()})
}

func TestASearchKeepsToTheSamplersGraph(t *testing.T) {
	s := subject(election{}, false)
	s.FixedSize, s.NewSampler = true, func() (sampler.Sampler, error) { return sampler.Ring{}, nil }
	s.Config.Always = leaders("seven leaders", func(count float64) bool { return count >= 7 })
	r, err := s.Search(t.Context(), search.Options{Ways: search.DefaultWays()[:3]}) // churn would change the ring
	require.NoError(t, err)
	assert.Equal(t, [2]int{10, 4}, [2]int{r.Counterexample.Agents, r.Counterexample.Exchanges()})
	for _, step := range r.Counterexample.Steps {
		if step.Action == delivery.Meet {
			assert.Contains(t, []agent.ID{1, 9}, (step.Agent+10-step.Peer)%10)
		}
	}
}

type failures struct {
	*testing.T
	texts []string
}

func (f *failures) Errorf(format string, args ...any) {
	f.texts = append(f.texts, fmt.Sprintf(format, args...))
}

func TestCheckPutsTheCounterexampleIntoTheFailure(t *testing.T) {
	f := &failures{T: t}
	search.Check(f, subject(twoWayElection{}, false), search.Options{Runs: 50})
	require.Empty(t, f.texts)
	search.Check(f, subject(election{}, false), search.Options{})
	search.Check(f, search.Of(election{}, nil, scheduler.Config{Agents: 5}), search.Options{})
	require.Len(t, f.texts, 2)
	t.Log(f.texts[0])
	assert.Equal(t, 2, strings.Count(f.texts[0], "sees leader=1, and goes from leader=1 to leader=0"))
	assert.Contains(t, f.texts[0], "# This breaks the condition some leader")
	assert.Contains(t, f.texts[1], "nothing to search for")
}

func TestASearchEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	s := subject(twoWayElection{}, false)
	r, err := s.Search(ctx, search.Options{OnRun: func(int) { cancel() }})
	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, 1, r.Runs)
}

// record runs seeds until one breaks the condition.
func record(t *testing.T, p agent.Protocol[bool], config func() scheduler.Config) (*search.Recorder, search.Subject) {
	t.Helper()
	for seed := range uint64(300) {
		var r search.Recorder
		c := config()
		c.Seed, c.OnRecord, c.OnChange = seed, r.OnRecord, r.OnChange
		sim, err := scheduler.New(p, nil, c)
		require.NoError(t, err)
		require.NoError(t, sim.RunUntil(t.Context(), 60*parallel.Unit))
		require.NoError(t, sim.Close())
		if sim.Violation() != nil {
			return &r, search.Of(p, nil, c)
		}
	}
	require.FailNow(t, "no seed breaks it")
	return nil, search.Subject{}
}

func TestARecordedRunBecomesASmallCounterexample(t *testing.T) {
	racing := scheduler.AsyncOptions{Virtual: true, NoHandshake: true, Network: network.Flat{RoundTrip: 9e8}}
	for name, c := range map[string]struct {
		protocol agent.Protocol[bool]
		config   scheduler.Config
		want     [2]int
	}{
		"one-way": {election{}, scheduler.Config{Engine: scheduler.Async, Async: racing}, [2]int{2, 2}},
		"two-way": {twoWayElection{}, scheduler.Config{Engine: scheduler.Async, Async: racing}, [2]int{2, 2}},
		"wall":    {election{}, scheduler.Config{Engine: scheduler.Async, Async: scheduler.AsyncOptions{InFlight: 64}}, [2]int{2, 2}},
		"churn":   {twoWayElection{}, scheduler.Config{Engine: scheduler.Array, Adversaries: []adversary.Adversary{adversary.Resize{At: 9 * parallel.Unit, To: 3}}}, [2]int{2, 0}},
	} {
		t.Run(name, func(t *testing.T) {
			c.config.Agents, c.config.Always = 12, someLeader
			r, s := record(t, c.protocol, func() scheduler.Config { return c.config })
			found, err := r.Counterexample(t.Context(), &s, "some leader")
			if name == "wall" && err != nil { // an agent may read a state before that is announced
				require.ErrorIs(t, err, search.ErrNoSchedule)
				return
			}
			require.NoError(t, err)
			found = s.Shrink(t.Context(), found)
			requireMinimal(t, s, found)
			assert.LessOrEqual(t, found.Agents, 2*c.want[0])
			assert.LessOrEqual(t, found.Exchanges(), 2*max(1, c.want[1]))
			_, err = r.Counterexample(t.Context(), &s, "another")
			assert.ErrorIs(t, err, search.ErrNoSchedule)
		})
	}
}

func TestALongRunIsRefused(t *testing.T) {
	r, s := record(t, election{}, func() scheduler.Config {
		return scheduler.Config{Engine: scheduler.Array, Agents: 4000, Always: leaders("many", func(count float64) bool { return count > 500 })}
	})
	_, err := r.Counterexample(t.Context(), &s, "many")
	assert.ErrorContains(t, err, "try fewer agents")
}

// In a relay the two agents swap their states.
type relay struct{ election }

func (relay) Interact(_, v bool, _ agent.Coins) (next, ticked bool) { return v, false }

func (relay) Respond(u, _ bool, _ agent.Coins) (next, ticked bool) { return u, false }

func TestShrinkingDropsAHandOverAndANeedlessCopy(t *testing.T) {
	s := subject(relay{}, false)
	schedule, err := delivery.ReadSchedule(strings.NewReader(delivery.Header + `
		set agent=1 leader=0
		meet 1 initiator=0 responder=1
		deliver 1 request
		duplicate 1 answer
		deliver 1 answer copy=1
		set agent=1 leader=0`))
	require.NoError(t, err)
	c := &search.Counterexample{Agents: 2, Steps: schedule.Steps}
	c.Violation, err = s.Replay(t.Context(), c)
	require.NoError(t, err)
	require.NotNil(t, c.Violation)
	assert.Zero(t, s.Shrink(t.Context(), c).Exchanges())

	s.NewSampler = func() (sampler.Sampler, error) { return sampler.Ring{}, nil } // agents cannot swap places on it
	small := s.Shrink(t.Context(), c)
	assert.Equal(t, 1, small.Exchanges())
	assert.Len(t, small.Steps, 5)
}

// In a duel both leaders step down.
type duel struct{ election }

func (duel) Respond(u, v bool, _ agent.Coins) (next, ticked bool) { return v && !u, false }

func TestShrinkingDropsAgentsThatCanOnlyGoInPairs(t *testing.T) {
	s, c := subject(duel{}, false), &search.Counterexample{Agents: 24}
	for i := range agent.ID(12) {
		c.Steps = append(c.Steps, delivery.Step{Action: delivery.Meet, Exchange: uint64(i + 1), Agent: i, Peer: 12 + (5*i+3)%12})
	}
	var err error
	c.Violation, err = s.Replay(t.Context(), c)
	require.NoError(t, err)
	assert.Equal(t, 2, s.Shrink(t.Context(), c).Agents)
}
