package rules_test

import (
	"fmt"
	"io/fs"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/examples"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/protocoltest"
)

func Example() {
	p, _ := rules.Parse("A + B -> U + U\nA + U -> A + A", false)
	next, _ := p.Interact(p.Member(2), p.Member(0), agent.Coins{})
	fmt.Println(p.Classes(), "U meets A and becomes", p.Classes()[next])
	// Output: [A B U] U meets A and becomes A
}

func parse(tb testing.TB, text string, ordered bool) *rules.Protocol {
	tb.Helper()
	p, err := rules.Parse(text, ordered)
	require.NoError(tb, err)
	return p
}

func example(tb testing.TB, name string) *rules.Protocol {
	tb.Helper()
	text, err := fs.ReadFile(examples.Files, name+".rules")
	require.NoError(tb, err)
	return parse(tb, string(text), false)
}

func meet(p *rules.Protocol, u, v rules.State, turn uint64) string {
	first, _ := p.Interact(u, v, agent.NewCoins(1, turn))
	second, _ := p.Respond(u, v, agent.NewCoins(1, turn))
	return p.Classes()[first] + p.Classes()[second]
}

// split gives the first a agents the first state, and the others the second.
func split(a int) agent.Start[rules.State] {
	return simtest.Each(func(i int, _ *random.Stream) rules.State { return rules.State(min(1, i/a)) })
}

func TestARuleAppliesInEitherOrderUnlessOrdered(t *testing.T) {
	assert.Equal(t, "CD", meet(parse(t, "A + B -> C + D", false), 0, 1, 0))
	assert.Equal(t, "DC", meet(parse(t, "A + B -> C + D", false), 1, 0, 0))
	assert.Equal(t, "BA", meet(parse(t, "A + B -> C + D", true), 1, 0, 0))
	assert.Equal(t, "BB", meet(parse(t, "A + B -> C + D\nB + A -> B + B", false), 1, 0, 0))
}

func TestProbabilitiesInEverySpelling(t *testing.T) {
	p := parse(t, "2A -> B + B : 0.1 # a comment\r\nA+A → C+C, 1/5\n\nA + A => 2 D (30%)", false)
	require.NoError(t, protocoltest.Check(p, nil))
	counts := map[string]float64{}
	for turn := range uint64(20_000) {
		counts[meet(p, 0, 0, turn)]++
	}
	require.Len(t, counts, 4, "both agents must see one outcome")
	stattest.ChiSquared(t, []float64{1, 2, 3, 4}, []float64{counts["BB"], counts["CC"], counts["DD"], counts["AA"]}, "the outcomes")
}

func TestMistakesHaveALineAndAColumn(t *testing.T) {
	var many strings.Builder
	for i := range rules.MaxStates {
		fmt.Fprintf(&many, "s%d + s%[1]d -> s%[1]d + s%d\n", i, i+1)
	}
	for text, want := range map[string]string{
		"A + B -> U + U\nA + -> U + U":               "line 2, column 5: expected the name of a state",
		"A + B U + U":                                "line 1, column 7: expected ->",
		"A + B -> U":                                 "line 1, column 10: the left side has two agents and the right side has one agent",
		"A + B -> U + U : 1.5":                       "line 1, column 18: the probability 1.5 is not between 0 and 1",
		"A + B -> U + U : 0.6\nA + B -> A + A : 0.6": "line 2, column 18: the probabilities of the rules for A + B add up to 1.2",
		"# nothing":                                  "there are no rules",
		`"A + B -> U + U`:                            "line 1, column 1: a quoted name",
		many.String():                                "the limit is 1024",
	} {
		_, err := rules.Parse(text, false)
		require.ErrorContains(t, err, want)
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"A + B -> U + U : 0.5", "2A -> \"x y\" + B, 1/3\noutput 1: A", "output", "2 -> 2", "A+B->C+D 0,5"} {
		f.Add(seed, false)
	}
	for text := range refusedNotation {
		f.Add(text, false)
	}
	for text := range equivalentNotation {
		f.Add(text, true)
	}
	for text := range refusedRates {
		f.Add(text, false)
	}
	for text := range ratesNotation {
		f.Add(text, false)
	}
	f.Fuzz(func(t *testing.T, text string, ordered bool) {
		p, err := rules.Parse(text, ordered)
		if err != nil {
			var syntax *rules.SyntaxError
			require.ErrorAs(t, err, &syntax)
			require.True(t, syntax.Line >= 1 && syntax.Line <= 1+strings.Count(text, "\n") && syntax.Column >= 1)
			return
		}
		for _, name := range p.Classes() {
			if !strings.Contains(string([]rune(text)), `"`+name+`"`) { // a byte that is not UTF-8 is replaced
				require.NotRegexp(t, `[-=]>|<-+>|[→⇌↔]|[*×][\pL\d]|\{\d*\.\d+\}|^\d*\.\d+\pL{2}`, name)
			}
		}
		if p.HasRates() {
			for _, r := range p.Reactions() {
				require.True(t, r.Rate > 0 && r.Rate <= rules.MaxRate && len(r.From) == len(r.To) && len(r.From) <= 2)
			}
			return
		}
		for u := range rules.State(min(8, len(p.Classes()))) {
			for v := range rules.State(min(8, len(p.Classes()))) {
				require.True(t, p.Enabled(u, v) || meet(p, u, v, 1) == p.Classes()[u]+p.Classes()[v])
			}
		}
	})
}

// From i leaders, a duel comes after n(n−1)/(i(i−1)) interactions on average, and these add up to (n−1)².
func TestLeaderElectionTakesNMinusOneSquaredInteractions(t *testing.T) {
	p := example(t, "leader-election")
	stattest.Mean(t, 19*19, 0, simtest.Seeds(2000, func(seed uint64) float64 {
		last := simtest.Do(t, p, nil, scheduler.Config{Agents: 20, Seed: seed, Until: scheduler.Silent}, 1e6).Last
		require.Equal(t, []int{1, 19}, last.Classes, "one leader cannot duel itself")
		return float64(last.Interactions)
	}), "the interactions")
}

// For large n the shares follow a′ = 2a(u − b) and b′ = 2b(u − a). That gives what ppsim's
// README reports for a billion agents: about 82% A, 4% B and 14% U at time 10.
func TestApproximateMajorityFollowsItsLimit(t *testing.T) {
	stattest.Slow(t)
	limit := func(a, b float64, from int) (float64, float64) {
		const dt = 1e-4
		for range (10 - from) * 1e4 {
			u := 1 - a - b
			a, b = a+dt*2*a*(u-b), b+dt*2*b*(u-a)
		}
		return a, b
	}
	a, b := limit(0.501, 0.499, 0)
	assert.InDeltaSlice(t, []float64{0.82, 0.04, 0.14}, []float64{a, b, 1 - a - b}, 0.01)

	// Chance adds about sqrt(2n) to a lead of 0.002·n before that has grown, so even here one run's
	// share of A has a standard error of about 0.05. Against the lead at time 5, which is thirty
	// times as large, the same noise leaves an error of 0.002.
	const n = 10_000_000
	r := simtest.Do(t, example(t, "approximate-majority"), split(0.501*n), scheduler.Config{Agents: n, Seed: 1}, 10)
	share := func(unit, state int) float64 { return float64(r.Snapshots[unit].Classes[state]) / n }
	assert.InDelta(t, a, share(10, 0), 4*0.05)
	a, b = limit(share(5, 0), share(5, 1), 5)
	assert.InDeltaSlice(t, []float64{a, b}, []float64{share(10, 0), share(10, 1)}, 4*0.002)
}

func TestExactMajorityIsNeverWrong(t *testing.T) {
	p := example(t, "exact-majority")
	for seed := range uint64(200) {
		a := 15 + int(seed%2)
		r := simtest.Do(t, p, split(a), scheduler.Config{Agents: 31, Seed: seed, Until: scheduler.Silent}, 1e6)
		want := math.Copysign(1, float64(2*a-31))
		require.Equal(t, [2]float64{want, want}, [2]float64{r.Last.Min, r.Last.Max})
	}
}
