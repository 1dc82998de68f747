package scheduler_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/sampler"
)

// Each benchmark times its subject and a baseline in the same run, and reports their ratio.
// docs/performance.md has the targets and the figures.

func algorithm2(tb testing.TB) *counting.Protocol {
	tb.Helper()
	p, err := counting.New(counting.Simulation())
	require.NoError(tb, err)
	return p
}

func open[S comparable](tb testing.TB, p agent.Protocol[S], start agent.Start[S], config scheduler.Config) *scheduler.Simulation {
	tb.Helper()
	sim, err := scheduler.New(p, start, config)
	require.NoError(tb, err)
	tb.Cleanup(func() { require.NoError(tb, sim.Close()) })
	return sim
}

// rate runs some more units with a snapshot after each, and returns interactions a second.
func rate(b *testing.B, sim *scheduler.Simulation, units int) float64 {
	b.Helper()
	first, err := sim.Snapshot()
	require.NoError(b, err)
	last, began := first, time.Now()
	require.NoError(b, sim.Run(b.Context(), sim.Now()+parallel.Time(units)*parallel.Unit, parallel.Unit, func(s observe.Snapshot) { last = s }))
	return float64(last.Interactions-first.Interactions) / time.Since(began).Seconds()
}

func memory() (inUse, allocations uint64) {
	runtime.GC()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return m.HeapInuse + m.StackInuse, m.Mallocs
}

// textbook is the obvious way to run agents as goroutines: ask the responder for its state,
// wait, tell the initiator, wait. It returns interactions a second.
func textbook(p *counting.Protocol, n, interactions int) float64 {
	type request struct {
		ask   bool
		peer  counting.State
		coins agent.Coins
	}
	var agents sync.WaitGroup
	inbox, reply := make([]chan request, n), make(chan counting.State)
	for i := range inbox {
		inbox[i] = make(chan request)
		agents.Go(func() {
			state := p.Fresh()
			for r := range inbox[i] {
				if !r.ask {
					state, _ = p.Interact(state, r.peer, r.coins)
				}
				reply <- state
			}
		})
	}
	runtime.GC()
	rng, began := random.New(1, "pairs"), time.Now()
	for turn := range interactions {
		pair, _ := sampler.Uniform{}.Next(n, &rng)
		inbox[pair.Responder] <- request{ask: true}
		inbox[pair.Initiator] <- request{peer: <-reply, coins: agent.NewCoins(1, uint64(turn))}
		<-reply
	}
	elapsed := time.Since(began)
	for _, c := range inbox {
		close(c)
	}
	agents.Wait()
	return float64(interactions) / elapsed.Seconds()
}

func BenchmarkGoroutineEngine(b *testing.B) {
	for _, n := range []int{1e5, 1e6} {
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) {
			p, units := algorithm2(b), 3e7/n
			for b.Loop() {
				sim := open(b, p, nil, scheduler.Config{Agents: n, Seed: 1})
				rate(b, sim, 3)
				_, before := memory()
				waves := rate(b, sim, units)
				inUse, after := memory()
				require.NoError(b, sim.Close())
				baseline := textbook(p, n, 3e6)
				b.ReportMetric(waves/1e6, "M/s")
				b.ReportMetric(baseline/1e6, "textbook-M/s")
				b.ReportMetric(waves/baseline, "x-textbook")
				b.ReportMetric(float64(inUse)/float64(n), "B/agent")
				b.ReportMetric(float64(after-before)/float64(n*units), "allocs/interaction")
			}
		})
	}
}

// plainLoop is the obvious simulator: one pair at a time from a standard generator, and a
// histogram of the estimates after each unit. It returns interactions a second.
func plainLoop(p *counting.Protocol, n, units int) float64 {
	states, rng := make([]counting.State, n), rand.New(rand.NewPCG(1, 2))
	for i := range states {
		states[i] = p.Fresh()
	}
	began := time.Now()
	for unit := range units {
		for i := range n {
			u, v := rng.IntN(n), rng.IntN(n-1)
			if v >= u {
				v++
			}
			states[u], _ = p.Interact(states[u], states[v], agent.NewCoins(1, uint64(unit*n+i)))
		}
		histogram := make([]int, agent.MaxGRV+1)
		for _, s := range states {
			histogram[max(s.Max, s.LastMax)]++
		}
		runtime.KeepAlive(histogram)
	}
	return float64(n*units) / time.Since(began).Seconds()
}

func BenchmarkArrayEngine(b *testing.B) {
	for _, n := range []int{1e5, 1e6} {
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) {
			const units = 1000 // three rounds, so that the slow start of a round has its true weight
			p := algorithm2(b)
			for b.Loop() {
				tuned := rate(b, open(b, p, nil, scheduler.Config{Agents: n, Seed: 1, Engine: scheduler.Array}), units)
				baseline := plainLoop(p, n, 1e8/n) // its rate is the same throughout a round
				b.ReportMetric(tuned/1e6, "M/s")
				b.ReportMetric(baseline/1e6, "plain-M/s")
				b.ReportMetric(tuned/baseline, "x-plain")
			}
		})
	}
}
