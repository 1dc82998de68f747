package check_test

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/check"
)

var (
	// C is undecided.
	approximateMajority = rules(3, "ABCC", "ACAA", "BCBB")
	// C and D are the weak forms of A and B.
	exactMajority = rules(4, "ABCD", "ADAC", "BCBD")
	election      = rules(2, "AAAB")

	anyVotes     = check.Any[uint8](0, 1)
	majorityWins = holds(4, func(now, first counts) bool {
		return first[0] == first[1] || (now[1]+now[3] == 0) == (first[0] > first[1])
	})
	someLeader = holds(2, func(now, _ counts) bool { return now[0] >= 1 })
)

func run(tb testing.TB, p agent.Protocol[uint8], starts check.Starts[uint8], config check.Config) *check.Result {
	tb.Helper()
	r, err := check.Run(tb.Context(), p, starts, config)
	require.NoError(tb, err)
	return r
}

func TestExactAnswersHaveNineDigits(t *testing.T) {
	for _, c := range []struct {
		protocol       agent.Protocol[uint8]
		start          []int
		configurations int64
		mean           float64
		ends           []float64
	}{
		{approximateMajority, []int{6, 4}, 66, 35.2453399329, []float64{0.886645437596, 0.112399276722, 0.000955285682325}},
		{approximateMajority, []int{12, 8}, 231, 86.3736759717, []float64{0.942630385439, 0.0573688020305, 8.12530872225e-7}},
		{exactMajority, []int{6, 4}, 24, 65.5271582986, []float64{1}},
		{rules(3, "BCBB", "ABAC"), []int{1, 1, 18}, 20, 1.84309987662e17, []float64{1}},
		{election, []int{30, 0}, 30, 29 * 29, []float64{1}},
		{election, []int{1, 3}, 1, 0, []float64{1}},
	} {
		n := 0
		for _, count := range c.start {
			n += count
		}
		size := run(t, c.protocol, startOf(c.start...), check.Config{LeastAgents: n, Exact: true}).Sizes[0]
		assert.Equal(t, c.configurations, size.Configurations)
		assert.InDelta(t, c.mean, size.MeanInteractions, 1e-10*c.mean)
		require.Len(t, size.Ends, len(c.ends))
		for i, want := range c.ends {
			assert.InEpsilon(t, want, size.Ends[i].Probability, 1e-10)
		}
	}
}

func TestAMeanBeyondAFloatIsNotGiven(t *testing.T) {
	r := run(t, rules(3, "BCBB", "ABAC"), startOf(1, 1, 400), check.Config{LeastAgents: 402, Exact: true})
	assert.False(t, r.Complete)
	assert.Equal(t, check.TooSlow, r.Sizes[0].Limit)
}

func TestTheEnginesHaveTheExactMeanAndChances(t *testing.T) {
	exact := run(t, approximateMajority, startOf(6, 4), check.Config{LeastAgents: 10, Exact: true}).Sizes[0]
	for _, engine := range []scheduler.Engine{scheduler.Array, scheduler.Counts} {
		const runs = 1500
		var sum, squares, wins float64
		for seed := range uint64(runs) {
			sim := open(t, approximateMajority, []uint8{0, 0, 0, 0, 0, 0, 1, 1, 1, 1}, scheduler.Config{Engine: engine, Seed: seed, Until: scheduler.Consensus, Finally: never(counts{10})})
			require.NoError(t, sim.RunUntil(t.Context(), 1000*parallel.Unit))
			require.NoError(t, sim.JudgeFinally())
			interactions := 10 * sim.Now().Float()
			if sum, squares = sum+interactions, squares+interactions*interactions; sim.Violation() != nil {
				wins++
			}
			require.NoError(t, sim.Close())
		}
		mean, p := sum/runs, exact.Ends[0].Probability
		assert.InDelta(t, exact.MeanInteractions, mean, 4*math.Sqrt((squares/runs-mean*mean)/runs), engine)
		assert.InDelta(t, p, wins/runs, 4*math.Sqrt(p*(1-p)/runs), engine)
	}
}

func TestExactMajorityIsRightForEveryInputAndApproximateMajorityIsNot(t *testing.T) {
	config := check.Config{MostAgents: 16, Finally: majorityWins, Always: holds(4, func(now, first counts) bool { return now[0]-now[1] == first[0]-first[1] })}
	check.Prove(t, exactMajority, anyVotes, config)

	config.Always = nil
	wrong := rules(4, "ABCC", "ACAA", "BCBB")
	r := run(t, wrong, check.Any[uint8](0, 1), config)
	c := r.Counterexample
	// Of 2 A and 3 B, one meeting of each and one that wins a C over to A leave a tie, which two more wipe out.
	assert.Equal(t, [3]int{4, 5, 4}, [3]int{len(r.Sizes), c.Agents, c.Exchanges})
	assert.True(t, r.Complete && r.Sizes[2].Holds && r.Sizes[3].Broken && !r.Holds)
	requireRepeats(t, wrong, config, c)
}

func TestABadComponentSaysWhatHappensInIt(t *testing.T) {
	c := run(t, rules(3, "AAAB", "ABAC", "ACAB"), nil, check.Config{Finally: never(counts{1, 0, 1})}).Counterexample
	assert.Equal(t, 2, c.Component)
	assert.Equal(t, []string{"B meets A and becomes C", "C meets A and becomes B"}, c.Within)
}

func TestTheElectionNeedsTheHandshake(t *testing.T) {
	config := check.Config{MostAgents: 4, Always: someLeader, Finally: holds(2, func(now, _ counts) bool { return now[0] == 1 })}
	check.Prove(t, election, nil, config)
	config.Races = 2
	check.Prove(t, election, nil, config)
	config.NoHandshake = true
	c := run(t, election, nil, config).Counterexample
	assert.Equal(t, [2]int{2, 2}, [2]int{c.Agents, c.Exchanges})
	requireRepeats(t, election, config, c)
}

// An exchange has its request or its answer under way. Two lie in one of five symmetric shapes, with three pairs of
// such phases each, or in a chain, with four.
func TestRacesKeepTheSymmetry(t *testing.T) {
	r := run(t, rules(1).table, nil, check.Config{LeastAgents: 4, MostAgents: 9, Races: 2, Always: anything})
	for _, size := range r.Sizes {
		assert.EqualValues(t, 1+2+5*3+4, size.Configurations)
	}
	assert.Len(t, r.Sizes, 6)
}

// Two agents swap their states. So three that differ always do, unless an exchange is half done.
func TestTheHandshakeIsAtomic(t *testing.T) {
	swap := rules(3, "ABBA", "ACCA", "BCCB")
	config := check.Config{LeastAgents: 3, Races: 2, Losses: 1, Timeouts: 1, Crashes: 1}
	config.Always = holds(3, func(now, _ counts) bool { return max(now[0], now[1], now[2]) == 1 })
	config.Finally = holds(3, func(now, first counts) bool { return now == first })
	check.Prove(t, swap, startOf(1, 1, 1), config)
	config.NoHandshake = true
	assert.False(t, run(t, swap, startOf(1, 1, 1), config).Holds)
}

func TestTheDenseSearchFindsWhatTheGraphHas(t *testing.T) {
	rng := random.New(3, "dense")
	for i := range 30 {
		states, n := 1+i%7, 2+rng.IntN(9)+i/28*200
		p, fine := twoWay{randomTable(&rng, states, 0.7, 0.1)}, holds(1, func(_, _ counts) bool { return true })
		want := run(t, p, nil, check.Config{LeastAgents: n, Finally: fine}).Sizes
		for workers := 1; workers <= 3; workers++ {
			assert.Equal(t, want, run(t, p, nil, check.Config{LeastAgents: n, Always: fine, Workers: workers}).Sizes)
		}
	}
	p, config := twoWay{randomTable(&rng, 5, 1, 0)}, check.Config{LeastAgents: 40, Always: holds(1, func(_, _ counts) bool { return true }), Workers: 1}
	config.Memory = 4 << 20 // too little for the graph, so only the dense search can finish
	alone := run(t, p, nil, config)
	assert.True(t, alone.Holds)
	assert.Equal(t, check.Memory, run(t, p, nil, check.Config{LeastAgents: 40, Finally: config.Always, Memory: config.Memory}).Sizes[0].Limit)
	config.Workers = 4
	assert.Equal(t, alone, run(t, p, nil, config))
}

// A counter has no last state.
type counter struct{}

func (counter) Interact(u, _ uint32, _ agent.Coins) (uint32, bool) { return u + 1, false }
func (counter) Fresh() uint32                                      { return 0 }
func (counter) Output(uint32) float64                              { return 0 }

func (counter) Variables() []agent.Variable[uint32] {
	return []agent.Variable[uint32]{agent.Int("steps", func(s *uint32) *uint32 { return s })}
}

var anything = []scheduler.Invariant{{Name: "true", Holds: func(*scheduler.Population) bool { return true }}}

func TestALimitIsNeverAProof(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for want, c := range map[check.Limit]struct {
		ctx    context.Context
		config check.Config
	}{
		check.Memory:         {t.Context(), check.Config{Memory: 1 << 20}},
		check.Configurations: {t.Context(), check.Config{MaxConfigurations: 3000}},
		check.Interrupted:    {ended, check.Config{}},
	} {
		c.config.MostAgents, c.config.Always = 60, anything
		r, err := check.Run[uint32](c.ctx, counter{}, nil, c.config)
		require.NoError(t, err)
		require.Len(t, r.Sizes, 1)
		assert.Equal(t, want, r.Sizes[0].Limit)
		assert.False(t, r.Holds || r.Complete || r.Sizes[0].Holds)
		assert.Equal(t, want != check.Interrupted, strings.Contains(r.Sizes[0].Why(), "the variable steps"))

		c.config.LeastAgents, c.config.MostAgents, c.config.Memory = 500, 0, c.config.Memory/1000
		r, err = check.Run(c.ctx, approximateMajority, startOf(300, 200), c.config)
		require.NoError(t, err)
		assert.Equal(t, want, r.Sizes[0].Limit)
		assert.False(t, r.Holds)
	}
}

func TestAGRVIsTriedUpToItsBound(t *testing.T) {
	p := toolbox.StaticMax{K: 1}
	config := check.Config{Always: []scheduler.Invariant{{Name: "small", Holds: func(p *scheduler.Population) bool { return p.Most("output") < 5 }}}}
	_, err := check.Run(t.Context(), p, nil, config)
	require.ErrorContains(t, err, "staticmax.go:")
	for config.MaxGRV = 4; config.MaxGRV <= 5; config.MaxGRV++ {
		r, err := check.Run(t.Context(), p, nil, config)
		require.NoError(t, err)
		assert.True(t, r.GRVsBounded)
		assert.Equal(t, config.MaxGRV == 4, r.Holds)
	}
}

// In a rare election one meeting of two leaders in 10^12 removes both.
type rare struct{ twoWay }

func (r rare) Interact(u, v uint8, coins agent.Coins) (uint8, bool) {
	if u+v == 0 && coins.Float64() < 1e-12 {
		return 1, false
	}
	return u, false
}

func (rare) Outcomes(_, _ uint8) []agent.Outcome[uint8] {
	return []agent.Outcome[uint8]{{Initiator: 1, Responder: 1, Chance: 1e-12}, {Initiator: 0, Responder: 1, Chance: 1 - 1e-12}}
}

func TestARareOutcomeIsFoundMeasuredAndRepeated(t *testing.T) {
	config := check.Config{Always: someLeader, Exact: true}
	r := run(t, rare{election}, nil, config)
	assert.InEpsilon(t, 1e-12, r.Sizes[0].Ends[1].Probability, 1e-9)
	assert.True(t, r.Counterexample.Repeatable)
	requireRepeats(t, rare{election}, config, r.Counterexample)
}

type failures struct {
	*testing.T
	text string
}

func (f *failures) Errorf(format string, args ...any) { f.text = fmt.Sprintf(format, args...) }

func TestProveSaysWhyNot(t *testing.T) {
	for want, config := range map[string]check.Config{
		"leave agent=":        {Always: someLeader, Leaves: 1},
		"were not judged":     {Always: someLeader, LeastAgents: 9, MaxConfigurations: 2},
		"nothing to check":    {},
		"allow races":         {Always: someLeader, Losses: 1},
		"no exact answers":    {Exact: true, Races: 1},
		"the smaller first":   {Always: someLeader, LeastAgents: 5, MostAgents: 3},
		`there is no state "`: {Always: majorityWins},
	} {
		f := &failures{T: t}
		check.Prove(f, election, nil, config)
		assert.Contains(t, f.text, want)
	}
	f := &failures{T: t}
	check.Prove(f, election, anyVotes, check.Config{Exact: true})
	assert.Contains(t, f.text, "there are several")
}

func BenchmarkAlways(b *testing.B) {
	for _, n := range []int{50, 81} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			p, found := twoWay{randomTable(new(random.New(1, "table")), 6, 1, 0)}, int64(0)
			for b.Loop() {
				found += run(b, p, nil, check.Config{LeastAgents: n, Always: anything}).Sizes[0].Configurations
			}
			b.ReportMetric(float64(found)/float64(b.N), "configurations")
			b.ReportMetric(float64(b.Elapsed())/float64(found), "ns/configuration")
		})
	}
}

func BenchmarkExact(b *testing.B) {
	for b.Loop() {
		size := run(b, approximateMajority, startOf(230, 216), check.Config{LeastAgents: 446, Exact: true}).Sizes[0]
		b.ReportMetric(float64(size.Configurations), "configurations")
	}
}
