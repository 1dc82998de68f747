package scheduler_test

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/sampler"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const unit = parallel.Unit

var (
	algorithm2, _ = counting.New(counting.Simulation())
	engines       = []scheduler.Engine{scheduler.Goroutine, scheduler.Array}
)

func Example() {
	protocol, _ := counting.New(counting.Simulation())
	sim, err := scheduler.New(protocol, nil, scheduler.Config{
		Agents: 1000, Seed: 1,
		Adversaries: []adversary.Adversary{adversary.Resize{At: 100 * parallel.Unit, To: 10}},
	})
	if err != nil {
		panic(err)
	}
	defer sim.Close()
	_ = sim.Run(context.Background(), 1000*parallel.Unit, 500*parallel.Unit, func(s observe.Snapshot) {
		fmt.Printf("time %v: %d agents estimate %v\n", s.Time, s.Agents, s.Median)
	})
	// Output:
	// time 0: 1000 agents estimate 1
	// time 500: 10 agents estimate 10
	// time 1000: 10 agents estimate 8
}

func ExampleConfig_onTick() {
	protocol, _ := counting.New(counting.Simulation())
	rounds := 0
	sim, _ := scheduler.New(protocol, nil, scheduler.Config{Agents: 100, Seed: 1, OnTick: func(t observe.Tick) {
		if t.Agent == 0 && t.Time > 50*parallel.Unit {
			rounds++
		}
	}})
	defer sim.Close()
	_ = sim.RunUntil(context.Background(), 1000*parallel.Unit)
	fmt.Println("agent 0 began", rounds, "rounds")
	// Output: agent 0 began 5 rounds
}

// agentGoroutines counts the goroutines that are living an agent's life.
func agentGoroutines() int {
	stacks := make([]byte, 16<<20)
	return strings.Count(string(stacks[:runtime.Stack(stacks, true)]), ").start in goroutine")
}

func TestNAgentsAreNGoroutines(t *testing.T) {
	script := []adversary.Adversary{adversary.Resize{At: unit, To: 20}, adversary.Resize{At: 2 * unit, To: 1500}, adversary.Replace{Rate: 0.3}}
	sim := simtest.Open(t, algorithm2, nil, scheduler.Config{Agents: 1000, Adversaries: script})
	for now, want := range []int{1000, 1000, 20, 1500} {
		require.NoError(t, sim.RunUntil(t.Context(), parallel.Time(now)*unit))
		require.Eventually(t, func() bool { return agentGoroutines() == want }, 20*time.Second, 5*time.Millisecond, "at time %d", now)
	}
	require.NoError(t, sim.Close())
	goleak.VerifyNone(t)
}

// witness notes which goroutine runs each agent's transitions.
type witness struct {
	toolbox.Epidemic
	mu    sync.Mutex
	homes map[toolbox.Value]map[string]bool
}

func (w *witness) Interact(u, _ toolbox.Value, _ agent.Coins) (toolbox.Value, bool) {
	stack := make([]byte, 32)
	home := strings.Fields(string(stack[:runtime.Stack(stack, false)]))[1]
	w.mu.Lock()
	defer w.mu.Unlock()
	w.homes[u][home] = true
	return u, false
}

func TestEachAgentRunsItsOwnTransitions(t *testing.T) {
	requireOneGoroutineAnAgent(t, scheduler.Goroutine)
}

func requireOneGoroutineAnAgent(t *testing.T, engine scheduler.Engine) {
	t.Helper()
	w := &witness{homes: map[toolbox.Value]map[string]bool{}}
	simtest.Do(t, w, simtest.Each(func(i int, _ *random.Stream) toolbox.Value {
		w.homes[toolbox.Value(i)] = map[string]bool{}
		return toolbox.Value(i)
	}), scheduler.Config{Agents: 50, Engine: engine}, 30)
	all := map[string]bool{}
	for _, homes := range w.homes {
		require.Len(t, homes, 1)
		for home := range homes {
			all[home] = true
		}
	}
	assert.Len(t, all, 50)
}

func TestTimeIsExact(t *testing.T) {
	sim := simtest.Open(t, toolbox.Epidemic{}, nil, scheduler.Config{Agents: 7, Engine: scheduler.Array})
	for i := range parallel.Time(30_000) {
		require.NoError(t, sim.RunUntil(t.Context(), (i+1)*unit/10))
	}
	s, err := sim.Snapshot()
	require.NoError(t, err)
	assert.EqualValues(t, 7*3000, s.Interactions)
}

func TestASnapshotComesBeforeTheEventsOfItsTime(t *testing.T) {
	script := []adversary.Adversary{adversary.Resize{At: 2 * unit, To: 40}, adversary.Change{At: 2 * unit, By: -20}, adversary.Resize{At: 5 * unit / 2, To: 100}}
	r := simtest.Do(t, algorithm2, nil, scheduler.Config{Agents: 10, Adversaries: script}, 3)
	assert.Equal(t, 10, r.Snapshots[2].Agents)
	assert.EqualValues(t, 2*10+20/2+100/2, r.Last.Interactions)
}

func TestFewerThanTwoAgentsWaitForArrivals(t *testing.T) {
	for _, engine := range engines {
		for n := range 3 {
			script := []adversary.Adversary{adversary.Resize{At: 10 * unit}, adversary.Resize{At: 20 * unit, To: 30}}
			r := simtest.Do(t, algorithm2, nil, scheduler.Config{Agents: n, Engine: engine, Adversaries: script}, 60)
			assert.Zero(t, r.Snapshots[15].Agents)
			assert.EqualValues(t, n/2*20+40*30, r.Last.Interactions)
			assert.Greater(t, r.Last.Min, 1.0)
		}
	}
}

func TestACancelledRunCanGoOnOrBeClosed(t *testing.T) {
	config := scheduler.Config{Agents: 3000, Seed: 1}
	want := simtest.Do(t, algorithm2, nil, config, 30).Digest
	ctx, cancel := context.WithCancel(t.Context())
	config.OnTick = func(observe.Tick) { cancel() }
	sim := simtest.Open(t, algorithm2, nil, config)
	require.ErrorIs(t, sim.RunUntil(ctx, 30*unit), context.Canceled)
	require.Less(t, sim.Now(), 30*unit)
	require.NoError(t, sim.RunUntil(t.Context(), 30*unit))
	assert.Equal(t, want, sim.Digest())
	require.NoError(t, sim.Close())
	goleak.VerifyNone(t)
}

type fragile struct{ toolbox.Epidemic }

func (fragile) Interact(u, _ toolbox.Value, coins agent.Coins) (toolbox.Value, bool) {
	if coins.IntN(500) == 0 {
		panic("boom")
	}
	return u, false
}

func TestAPanicNamesItsInteractionOnBothEngines(t *testing.T) {
	first := uint64(1)
	for ; ; first++ {
		if coins := agent.NewCoins(random.New(1, "coins"), first); coins.IntN(500) == 0 {
			break
		}
	}
	var all []scheduler.PanicError
	for _, engine := range engines {
		sim := simtest.Open(t, fragile{}, nil, scheduler.Config{Agents: 5000, Seed: 1, Engine: engine})
		failure, ok := errors.AsType[*scheduler.PanicError](sim.RunUntil(t.Context(), 10*unit))
		require.True(t, ok)
		require.ErrorContains(t, failure, fmt.Sprintf("interaction %d, between initiator", first))
		all = append(all, *failure)
		require.NoError(t, sim.Close())
	}
	assert.Equal(t, all[0], all[1])
	goleak.VerifyNone(t)
}

type samplerFunc func(n int) sampler.Pair

func (f samplerFunc) Next(n int, _ *random.Stream) (sampler.Pair, error) { return f(n), nil }

type adversaryFunc func(now parallel.Time, pop adversary.Population) parallel.Time

func (f adversaryFunc) Act(now parallel.Time, pop adversary.Population, _ *random.Stream) (parallel.Time, error) {
	return f(now, pop), nil
}

func TestABadPluginIsAnError(t *testing.T) {
	one := func(f adversaryFunc) []adversary.Adversary { return []adversary.Adversary{f} }
	for want, config := range map[string]scheduler.Config{
		"the pair (3, 3)":        {Sampler: samplerFunc(func(int) sampler.Pair { return sampler.Pair{Initiator: 3, Responder: 3} })},
		"the pair (0, 10)":       {Sampler: samplerFunc(func(n int) sampler.Pair { return sampler.Pair{Responder: int32(n)} })},
		"the pair (-1, 0)":       {Sampler: samplerFunc(func(int) sampler.Pair { return sampler.Pair{Initiator: -1} })},
		"the scheduler panicked": {Sampler: samplerFunc(func(int) sampler.Pair { panic("boom") })},
		"a later time":           {Adversaries: one(func(now parallel.Time, _ adversary.Population) parallel.Time { return now })},
		"no slot 10": {Adversaries: one(func(_ parallel.Time, pop adversary.Population) parallel.Time {
			pop.Leave(10)
			return parallel.Never
		})},
		"pass 20 agents": {Limit: 20, Adversaries: []adversary.Adversary{adversary.Resize{To: 21}}},
	} {
		for _, config.Engine = range engines {
			config.Agents = 10
			require.ErrorContains(t, simtest.Open(t, algorithm2, nil, config).RunUntil(t.Context(), unit), want)
		}
	}
}

func TestARunStopsAtTheVeryInteraction(t *testing.T) {
	for _, engine := range engines {
		var last scheduler.Record
		config := scheduler.Config{Agents: 300, Seed: 1, Engine: engine, OnRecord: func(r scheduler.Record) {
			if r.After[0] != r.Before[0] {
				last = r
			}
		}}
		simtest.Do(t, toolbox.Epidemic{}, simtest.First[toolbox.Value](1), config, 100)
		for _, until := range []scheduler.Condition{scheduler.Silent, scheduler.Consensus} {
			r := simtest.Do(t, toolbox.Epidemic{}, simtest.First[toolbox.Value](1), scheduler.Config{Agents: 300, Seed: 1, Engine: engine, Until: until}, 100)
			assert.Equal(t, last.Interaction, r.Last.Interactions)
			assert.Equal(t, last.Time, r.Last.Time)
		}
	}
}
