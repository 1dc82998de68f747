package sampler_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/sampler"
	"github.com/popemu/popemu/scheduler/sampler/samplertest"
)

func Example() {
	var turns sampler.RoundRobin
	for range 6 {
		pair, _ := turns.Next(3, nil)
		fmt.Print(pair)
	}
	// Output: {0 1}{1 2}{2 0}{0 2}{1 0}{2 1}
}

func pair(u, v int) sampler.Pair { return sampler.Pair{Initiator: int32(u), Responder: int32(v)} }

func cycle(n int) (edges []sampler.Pair) {
	for i := range n {
		edges = append(edges, pair(i, (i+1)%n))
	}
	return edges
}

// builders make each sampler for a population of n.
var builders = map[string]func(n int) sampler.Sampler{
	"uniform":     func(int) sampler.Sampler { return sampler.Uniform{} },
	"round-robin": func(int) sampler.Sampler { return &sampler.RoundRobin{} },
	"matching":    func(int) sampler.Sampler { return &sampler.Matching{} },
	"weighted":    func(int) sampler.Sampler { return &sampler.Zipf{Exponent: 1.2} },
	"ring":        func(int) sampler.Sampler { return sampler.Ring{} },
	"grid":        func(int) sampler.Sampler { return &sampler.Grid{} },
	"regular":     func(int) sampler.Sampler { return &sampler.Regular{Degree: 5} },
	"small-world": func(int) sampler.Sampler { return &sampler.SmallWorld{Degree: 6, Rewire: 0.2} },
	"scale-free":  func(int) sampler.Sampler { return &sampler.ScaleFree{Links: 3} },
	"starve":      func(int) sampler.Sampler { return &sampler.Starve{Bound: 3} },
	"graph":       func(n int) sampler.Sampler { return &sampler.Graph{Nodes: n, Edges: cycle(n)} },
	"contacts":    func(n int) sampler.Sampler { return &sampler.Contacts{Nodes: n, Trace: cycle(n), Loop: true} },
}

func TestEveryBuiltInPassesTheKit(t *testing.T) {
	for name, build := range builders {
		for _, n := range []int{2, 3, 16, 101} {
			require.NoError(t, samplertest.Check(func() sampler.Sampler { return build(n) }, n), name)
		}
	}
}

// draw counts so many pairs.
func draw(t *testing.T, s sampler.Sampler, n, pairs int) map[sampler.Pair]float64 {
	t.Helper()
	rng, counts := random.New(1, "pairs"), map[sampler.Pair]float64{}
	if starter, ok := s.(sampler.Starter); ok {
		require.NoError(t, starter.Start(n, &rng))
	}
	for range pairs {
		p, err := s.Next(n, &rng)
		require.NoError(t, err)
		counts[p]++
	}
	return counts
}

func TestPairsHaveTheirLaws(t *testing.T) {
	const n = 7
	zipf := func(s float64) func(u, v int) float64 {
		return func(u, v int) float64 {
			total := 0.0
			for rank := 1.0; rank <= n; rank++ {
				total += math.Pow(rank, -s)
			}
			return math.Pow(float64((u+1)*(v+1)), -s) / (total - math.Pow(float64(u+1), -s))
		}
	}
	when := func(edge bool) float64 { return map[bool]float64{true: 1}[edge] }
	for _, c := range []struct {
		sampler sampler.Sampler
		weight  func(u, v int) float64
	}{
		{sampler.Uniform{}, zipf(0)}, {&sampler.Matching{}, zipf(0)},
		{&sampler.Zipf{}, zipf(0)}, {&sampler.Zipf{Exponent: 1}, zipf(1)}, {&sampler.Zipf{Exponent: 1.7}, zipf(1.7)},
		{sampler.Ring{}, func(u, v int) float64 { return when((u+1)%n == v || (v+1)%n == u) }},
		{&sampler.Grid{}, func(u, v int) float64 { return when((u/3-v/3)*(u/3-v/3)+(u%3-v%3)*(u%3-v%3) == 1) }},
		{&sampler.Graph{Nodes: n, Edges: cycle(n), Directed: true}, func(u, v int) float64 { return when((u+1)%n == v) }},
	} {
		drawn := draw(t, c.sampler, n, 100_000)
		var weights, counts []float64
		for i := range n * n {
			if u, v := i/n, i%n; u != v && c.weight(u, v) > 0 {
				weights, counts = append(weights, c.weight(u, v)), append(counts, drawn[pair(u, v)])
			}
		}
		require.Len(t, drawn, len(counts), "%T", c.sampler)
		stattest.ChiSquared(t, weights, counts, fmt.Sprintf("%T", c.sampler))
	}
}

func TestARoundOfMatchingMeetsEveryAgentOnce(t *testing.T) {
	met := map[int32]float64{}
	for p, count := range draw(t, &sampler.Matching{}, 50, 3*25) {
		met[p.Initiator] += count
		met[p.Responder] += count
	}
	for slot := range int32(50) {
		assert.InDelta(t, 3, met[slot], 0)
	}
}

const nodes = 400

// degrees returns the sorted degrees of the graph that a sampler draws from, once it has been
// larger and smaller than n, and checks that it is connected.
func degrees(t *testing.T, s sampler.Sampler) []int {
	t.Helper()
	const n = nodes
	rng, g := random.New(2, "pairs"), simple.NewUndirectedGraph()
	for i, size := range slices.Concat([]int{n, 2*n + 1, n / 2}, slices.Repeat([]int{n}, 100*n)) {
		p, err := s.Next(size, &rng)
		if require.NoError(t, err); i > 2 {
			g.SetEdge(simple.Edge{F: simple.Node(p.Initiator), T: simple.Node(p.Responder)})
		}
	}
	require.Len(t, topo.ConnectedComponents(g), 1)
	all := make([]int, n)
	for node := range all {
		all[node] = g.From(int64(node)).Len()
	}
	slices.Sort(all)
	return all
}

func TestGeneratedGraphsKeepTheirShapeUnderChurn(t *testing.T) {
	const n = nodes
	regular := degrees(t, &sampler.Regular{Degree: 5})
	assert.Equal(t, []int{5, 5}, []int{regular[n/10], regular[n-1]}, "but for a few double edges")
	assert.Equal(t, slices.Repeat([]int{6}, n), degrees(t, &sampler.SmallWorld{Degree: 6}))
	rewired := degrees(t, &sampler.SmallWorld{Degree: 6, Rewire: 0.5})
	assert.True(t, rewired[0] >= 2 && rewired[0] < 6 && rewired[n-1] > 6, rewired)
	free := degrees(t, &sampler.ScaleFree{Links: 3})
	assert.True(t, free[0] == 3 && free[n/2] <= 5 && free[n-1] > 30, free)
}

func epidemicTime(t *testing.T, n int, s sampler.Sampler, seed uint64) float64 {
	t.Helper()
	config := scheduler.Config{Agents: n, Seed: seed, Sampler: s, Until: scheduler.Consensus}
	return simtest.Do(t, toolbox.Epidemic{}, simtest.First[toolbox.Value](1), config, 1e5).Last.Time.Float()
}

// With i infected, the next takes n(n−1)/(i(n−i)) interactions on the complete graph: in all, 2(n−1)·H(n−1).
// On a ring, 2 of the 2n ordered pairs infect.
func TestAnEpidemicTakesLogarithmicTimeOnTheCompleteGraphAndLinearOnARing(t *testing.T) {
	for _, n := range []int{16, 64, 256} {
		harmonic := 0.0
		for i := 1; i < n; i++ {
			harmonic += 1 / float64(i)
		}
		stattest.Mean(t, 2*float64(n-1)/float64(n)*harmonic, 0,
			simtest.Seeds(100, func(seed uint64) float64 { return epidemicTime(t, n, sampler.Uniform{}, seed) }), "the time on the complete graph")
		stattest.Mean(t, float64(n-1), 0, simtest.Seeds(30, func(seed uint64) float64 { return epidemicTime(t, n, sampler.Ring{}, seed) }), "the time on a ring")
	}
}

func TestStarveLetsNewsOutOnlyInItsFairUnits(t *testing.T) {
	config := scheduler.Config{Agents: 200, Seed: 1, Sampler: &sampler.Starve{Bound: 9}}
	r := simtest.Do(t, toolbox.Epidemic{}, simtest.First[toolbox.Value](1), config, 400)
	for i, s := range r.Snapshots[1:] {
		if i%10 != 9 {
			require.InDelta(t, r.Snapshots[i].Mean, s.Mean, 0, "in unit %d", i)
		}
	}
	assert.InDelta(t, 1, r.Last.Min, 0)
}

func TestContactsHaveRolesAndAnEnd(t *testing.T) {
	trace := []sampler.Pair{pair(0, 1), pair(2, 1)}
	for roles, want := range map[sampler.Roles]map[sampler.Pair]float64{
		sampler.ListedRoles: {pair(0, 1): 2, pair(2, 1): 2}, sampler.BothRoles: {pair(0, 1): 1, pair(1, 0): 1, pair(2, 1): 1, pair(1, 2): 1},
	} {
		assert.Equal(t, want, draw(t, &sampler.Contacts{Nodes: 3, Trace: trace, Roles: roles, Loop: true}, 3, 4))
	}
	stattest.Count(t, 0.5, 2000, int(draw(t, &sampler.Contacts{Nodes: 3, Trace: trace, Loop: true}, 3, 4000)[pair(1, 0)]), "reversed contacts")
	once := simtest.Do(t, toolbox.Epidemic{}, nil, scheduler.Config{Agents: 3, Sampler: &sampler.Contacts{Nodes: 3, Trace: trace}}, 100)
	assert.EqualValues(t, 2, once.Last.Interactions)
}

func TestALeaversEdgesRestUntilAJoinerTakesThem(t *testing.T) {
	g := &sampler.Graph{Nodes: 5, Edges: []sampler.Pair{pair(0, 1), pair(0, 2), pair(3, 4)}, Directed: true}
	met := [2]map[string]bool{{}, {}}
	simtest.Do(t, toolbox.Epidemic{}, nil, scheduler.Config{
		Agents: 5, Sampler: g, Adversaries: []adversary.Adversary{adversary.Change{By: -1, Pick: adversary.Oldest}, adversary.Change{At: 20 * parallel.Unit, By: 1}},
		OnRecord: func(r scheduler.Record) {
			met[min(1, (r.Time-1)/(20*parallel.Unit))][fmt.Sprint(r.Agent, r.Peer)] = true
		},
	}, 40)
	assert.Equal(t, [2]map[string]bool{{"3 4": true}, {"3 4": true, "5 1": true, "5 2": true}}, met)
	assert.Contains(t, g.Warnings()[0], "2 components have sizes 3, 2")
}

// Up to 10^4 agents all tables fit in the cache, so the ratio shows whether the work grows with
// n. At 10^6 a sampler with a table also waits for memory, a fixed number of times a pair.
func BenchmarkAPair(b *testing.B) {
	perPair := func(name string, n int, rate float64) float64 {
		config := scheduler.Config{Agents: n, Engine: scheduler.Array, Sampler: builders[name](n), Adversaries: []adversary.Adversary{adversary.Replace{Rate: rate}}}
		sim := simtest.Open(b, toolbox.Epidemic{}, nil, config)
		defer sim.Close()
		require.NoError(b, sim.RunUntil(b.Context(), parallel.Unit))
		began := time.Now()
		require.NoError(b, sim.RunUntil(b.Context(), parallel.Unit+parallel.Units(4e6/float64(n))))
		return float64(time.Since(began)) / 4e6
	}
	for _, name := range []string{"uniform", "matching", "weighted", "ring", "grid", "regular", "small-world", "scale-free", "graph", "starve"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				small := perPair(name, 1e2, 0)
				b.ReportMetric(small, "ns-at-1e2")
				b.ReportMetric(perPair(name, 1e4, 0)/small, "x-at-1e4")
				b.ReportMetric(perPair(name, 1e4, 0.01)/perPair(name, 1e2, 0.01), "x-at-1e4-churn")
				b.ReportMetric(perPair(name, 1e6, 0)/small, "x-at-1e6")
			}
		})
	}
}
