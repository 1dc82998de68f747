package scheduler_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/sampler"
)

// Each benchmark times its subject and a baseline in the same run, and reports their ratio.
// docs/performance.md has the figures.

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
	processor.AdviseHugePagesForGoroutines(n) // as the engines have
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
			units := 3e6 / n
			sim := simtest.Open(b, algorithm2, nil, scheduler.Config{Agents: n, Seed: 1})
			rate(b, sim, 3)
			_, before := memory()
			b.ReportMetric(stattest.Median(5, func() float64 { return rate(b, sim, units) })/1e6, "M/s")
			inUse, after := memory()
			b.ReportMetric(float64(inUse)/float64(n), "B/agent")
			b.ReportMetric(float64(after-before)/float64(5*n*units), "allocs/interaction")
			b.ReportMetric(stattest.Median(5, func() float64 { return rate(b, sim, units) / bestTextbook(n, 5e5) }), "x-textbook")
		})
	}
}

// bestTextbook returns the textbook loop's rate with the number of cores that suits it best.
func bestTextbook(n, interactions int) (best float64) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for cores := runtime.GOMAXPROCS(0); cores >= 1; cores /= 2 {
		runtime.GOMAXPROCS(cores)
		best = max(best, textbook(algorithm2, n, interactions))
	}
	return best
}

// A byteCounter is a file that keeps only its length.
type byteCounter int

func (c *byteCounter) Write(b []byte) (int, error) {
	*c += byteCounter(len(b))
	return len(b), nil
}

func BenchmarkAsyncEngine(b *testing.B) {
	const n, units = 100_000, 10
	for b.Loop() {
		var history byteCounter
		idle, _ := memory()
		sim := simtest.Open(b, algorithm2, nil, scheduler.Config{Agents: n, Seed: 1, Engine: scheduler.Async, Async: scheduler.AsyncOptions{History: &history}})
		rate(b, sim, units)
		early, _ := memory()
		b.ReportMetric(stattest.Median(9, func() float64 { return rate(b, sim, units) })/1e6, "M/s")
		late, _ := memory()
		b.ReportMetric(float64(late-idle)/n, "B/agent")
		b.ReportMetric(float64(late)/float64(early), "x-memory-at-10x")
		b.ReportMetric(float64(history)/float64(sim.Exchanges().Introduced), "history-B/exchange")
		b.ReportMetric(stattest.Median(5, func() float64 { return rate(b, sim, units) / bestTextbook(n, 5e5) }), "x-textbook")
		require.NoError(b, sim.Close())
	}
}

// BenchmarkVirtualClock compares it with the wall clock at full speed, which has no network to wait for.
func BenchmarkVirtualClock(b *testing.B) {
	const n, units = 100_000, 4
	flat := network.Flat{RoundTrip: 80 * time.Millisecond, Noise: network.Noise{Jitter: 10 * time.Millisecond}}
	for b.Loop() {
		idle, _ := memory()
		virtual := simtest.Open(b, algorithm2, nil, scheduler.Config{Agents: n, Seed: 1, Engine: scheduler.Async, Async: scheduler.AsyncOptions{Virtual: true, Network: flat}})
		rate(b, virtual, units)
		early, _ := memory()
		b.ReportMetric(stattest.Median(9, func() float64 { return rate(b, virtual, units) })/1e6, "M/s")
		late, _ := memory()
		b.ReportMetric(float64(late-idle)/n, "B/agent")
		b.ReportMetric(float64(late)/float64(early), "x-memory-at-10x")

		wall := simtest.Open(b, algorithm2, nil, scheduler.Config{Agents: n, Seed: 1, Engine: scheduler.Async})
		rate(b, wall, units)
		b.ReportMetric(stattest.Median(5, func() float64 { return rate(b, virtual, units) / rate(b, wall, units/2) }), "x-wall-clock")
		require.NoError(b, errors.Join(virtual.Close(), wall.Close()))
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
			p := algorithm2
			tuned := func() float64 {
				return rate(b, simtest.Open(b, p, nil, scheduler.Config{Agents: n, Seed: 1, Engine: scheduler.Array}), units)
			}
			// The plain loop's rate is the same throughout a round.
			b.ReportMetric(stattest.Median(3, func() float64 { return tuned() / plainLoop(p, n, 1e8/n) }), "x-plain")
		})
	}
}

// race runs simulations in turns of so many units, so that all suffer alike from whatever else
// the machine does, and returns their rates.
func race(b *testing.B, turns, units int, sims ...*scheduler.Simulation) []float64 {
	b.Helper()
	rates := make([]float64, len(sims))
	for range turns {
		for i, sim := range sims {
			rates[i] += 1 / rate(b, sim, units) / float64(turns)
		}
	}
	for i := range rates {
		rates[i] = 1 / rates[i]
	}
	return rates
}

func BenchmarkGoroutinesUnderChurn(b *testing.B) {
	for b.Loop() {
		churn := []adversary.Adversary{adversary.Replace{Rate: 0.01}}
		rates := race(b, 20, 10, simtest.Open(b, algorithm2, nil, scheduler.Config{Agents: 1e5}),
			simtest.Open(b, algorithm2, nil, scheduler.Config{Agents: 1e5, Adversaries: churn}))
		b.ReportMetric(rates[1]/1e6, "M/s")
		b.ReportMetric(rates[1]/rates[0], "x-calm")
	}
}

// Each of these makes the engine wait for its agents after a step or a few. The cost of an
// interaction must not grow with n for that, beyond the share of cache misses.
func BenchmarkFrequentWaits(b *testing.B) {
	for name, build := range map[string]func() scheduler.Config{
		"until-with-loss": func() scheduler.Config {
			return scheduler.Config{Until: scheduler.Consensus, Faults: []network.Rule{{Fault: network.Loss{P: 0.1}}}}
		},
		"crash": func() scheduler.Config {
			return scheduler.Config{Adversaries: []adversary.Adversary{&adversary.Crash{Rate: 0.05, Down: random.Constant(1)}}}
		},
	} {
		b.Run(name, func(b *testing.B) {
			const interactions = 30_000
			cost := func(n int) func() float64 {
				config := build()
				config.Agents = n
				sim := simtest.Open(b, mixer{}, simtest.First[uint64](2), config)
				return func() float64 {
					began := time.Now()
					require.NoError(b, sim.RunUntil(b.Context(), sim.Now()+parallel.Units(interactions/float64(n))))
					return float64(time.Since(began)) / interactions
				}
			}
			small, large := cost(3e4), cost(3e5)
			for b.Loop() {
				b.ReportMetric(stattest.Median(9, large), "ns-at-3e5")
				b.ReportMetric(stattest.Median(9, func() float64 { return large() / small() }), "x-at-10n")
			}
		})
	}
}

// A fault that is not in force must cost nothing.
func BenchmarkDormantFault(b *testing.B) {
	for b.Loop() {
		config := scheduler.Config{Agents: 1e5, Engine: scheduler.Array}
		plain := simtest.Open(b, algorithm2, nil, config)
		config.Faults = []network.Rule{{Fault: network.Loss{P: 0.5}, Window: parallel.Window{At: 1e6 * parallel.Unit}}}
		rates := race(b, 100, 20, plain, simtest.Open(b, algorithm2, nil, config))
		b.ReportMetric(rates[1]/rates[0], "x-no-fault")
	}
}

func BenchmarkRuleFile(b *testing.B) {
	oscillator, err := rules.Parse("R + S -> R + R\nS + P -> S + S\nP + R -> P + P", false)
	require.NoError(b, err)
	thirds := simtest.Each(func(i int, _ *random.Stream) rules.State { return rules.State(i % 3) })
	for _, n := range []int{1e5, 1e6} {
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) {
			for b.Loop() {
				config := scheduler.Config{Agents: n, Engine: scheduler.Array}
				rates := race(b, 40, 5e6/n, simtest.Open(b, algorithm2, nil, config), simtest.Open(b, oscillator, thirds, config))
				b.ReportMetric(rates[1]/1e6, "M/s")
				b.ReportMetric(rates[1]/rates[0], "x-counting")
			}
		})
	}
}

// replacements returns the time of one join and one leave. They come a hundred to an interaction.
func replacements(b *testing.B, sim *scheduler.Simulation, count float64) time.Duration {
	b.Helper()
	began := time.Now()
	require.NoError(b, sim.RunUntil(b.Context(), sim.Now()+parallel.Units(count/100/float64(sim.Agents()))))
	return time.Duration(float64(time.Since(began)) / count)
}

func churning(b *testing.B, n int, engine scheduler.Engine) *scheduler.Simulation {
	b.Helper()
	return simtest.Open(b, algorithm2, nil, scheduler.Config{Agents: n, Engine: engine, Adversaries: []adversary.Adversary{adversary.Replace{Rate: 100}}})
}

// What grows here with n is only the share of cache misses.
func BenchmarkJoinAndLeave(b *testing.B) {
	for _, engine := range []scheduler.Engine{scheduler.Array, scheduler.Goroutine} {
		b.Run(string(engine), func(b *testing.B) {
			for b.Loop() {
				small := replacements(b, churning(b, 1e3, engine), 1e6)
				large := replacements(b, churning(b, 1e6, engine), 2e6)
				b.ReportMetric(float64(small), "ns-at-1e3")
				b.ReportMetric(float64(large)/float64(small), "x-at-1e6")
			}
		})
	}
}

func BenchmarkTenMillionJoinsAndLeaves(b *testing.B) {
	for b.Loop() {
		idle := runtime.NumGoroutine()
		sim := churning(b, 1e4, scheduler.Goroutine)
		replacements(b, sim, 1e6)
		early, _ := memory()
		replacements(b, sim, 9e6)
		late, _ := memory()
		b.ReportMetric(float64(late)/float64(early), "x-memory")
		b.ReportMetric(float64(runtime.NumGoroutine()-idle-sim.Agents()), "extra-goroutines")
		require.NoError(b, sim.Close())
	}
}
