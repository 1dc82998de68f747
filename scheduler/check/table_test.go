package check_test

import (
	"fmt"
	"iter"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/check"
	"github.com/popemu/popemu/scheduler/delivery"
)

// A table is a one-way protocol over the states A, B and so on. Each pair has an outcome for tails and one for heads.
type table [][][2][2]uint8

func (table) Fresh() uint8           { return 0 }
func (table) Output(s uint8) float64 { return float64(s) }
func (table) Class(s uint8) int      { return int(s) }
func (table) Member(class int) uint8 { return uint8(class) }

func (table) Variables() []agent.Variable[uint8] {
	return []agent.Variable[uint8]{agent.Int("state", func(s *uint8) *uint8 { return s })}
}

func (t table) Classes() (names []string) {
	for i := range t {
		names = append(names, string(rune('A'+i)))
	}
	return names
}

func (t table) next(u, v uint8, coins agent.Coins) [2]uint8 {
	if both := t[u][v]; both[0] != both[1] && coins.Flip() {
		return both[1]
	}
	return t[u][v][0]
}

func (t table) Interact(u, v uint8, coins agent.Coins) (uint8, bool) {
	return t.next(u, v, coins)[0], false
}

type twoWay struct{ table }

func (t twoWay) Respond(u, v uint8, coins agent.Coins) (uint8, bool) {
	return t.next(u, v, coins)[1], false
}

// rules takes words such as "ABCC", for A + B -> C + C in both orders.
func rules(states int, words ...string) twoWay {
	t := make(table, states)
	for u := range t {
		for v := range t {
			same := [2]uint8{uint8(u), uint8(v)}
			t[u] = append(t[u], [2][2]uint8{same, same})
		}
	}
	for _, w := range words {
		u, v, x, y := w[0]-'A', w[1]-'A', w[2]-'A', w[3]-'A'
		t[v][u], t[u][v] = [2][2]uint8{{y, x}, {y, x}}, [2][2]uint8{{x, y}, {x, y}}
	}
	return twoWay{t}
}

// randomTable changes so large a share of the pairs, and gives so large a share a second outcome.
func randomTable(rng *random.Stream, states int, changing, tossing float64) table {
	t := rules(states).table
	pair := func() [2]uint8 { return [2]uint8{uint8(rng.IntN(states)), uint8(rng.IntN(states))} }
	for u := range t {
		for v := range t {
			if rng.Float64() < changing {
				next := pair()
				t[u][v] = [2][2]uint8{next, next}
			}
			if rng.Float64() < tossing {
				t[u][v][1] = pair()
			}
		}
	}
	return t
}

func startOf(counts ...int) check.Starts[uint8] {
	return func(int) iter.Seq2[[]scheduler.Group[uint8], error] {
		var groups []scheduler.Group[uint8]
		for s, count := range counts {
			groups = append(groups, scheduler.Group[uint8]{State: uint8(s), Agents: count})
		}
		return func(yield func([]scheduler.Group[uint8], error) bool) { yield(groups, nil) }
	}
}

// counts are by state.
type counts [4]int

func countsOf(p *scheduler.Population, states int) (c counts) {
	for s := range states {
		c[s] = p.Count(string(rune('A' + s)))
	}
	return c
}

func holds(states int, f func(now, first counts) bool) []scheduler.Invariant {
	return []scheduler.Invariant{{Name: "it", Holds: func(p *scheduler.Population) bool { return f(countsOf(p, states), countsOf(p.First(), states)) }}}
}

func never(bad counts) []scheduler.Invariant {
	return []scheduler.Invariant{{Name: fmt.Sprint("not ", bad), Holds: func(p *scheduler.Population) bool { return countsOf(p, 3) != bad }}}
}

func open(tb testing.TB, p agent.Protocol[uint8], start []uint8, c scheduler.Config) *scheduler.Simulation {
	tb.Helper()
	c.Agents = len(start)
	sim, err := scheduler.New(p, func(states []uint8, _ *random.Stream) error { copy(states, start); return nil }, c)
	require.NoError(tb, err)
	return sim
}

// requireRepeats runs a counterexample's schedule file on the async engine.
func requireRepeats(t *testing.T, p agent.Protocol[uint8], config check.Config, c *check.Counterexample) {
	t.Helper()
	schedule, err := delivery.ReadSchedule(strings.NewReader(c.Schedule))
	require.NoError(t, err)
	require.Equal(t, c.Steps, schedule.Steps)
	var start []uint8
	for _, g := range c.Start {
		for range g.Count {
			start = append(start, uint8(g.Values[0]))
		}
	}
	sim := open(t, p, start, scheduler.Config{
		Engine: scheduler.Async, Always: config.Always, Finally: config.Finally,
		Async: scheduler.AsyncOptions{Virtual: true, NoHandshake: config.NoHandshake, Delivery: schedule},
	})
	defer sim.Close()
	require.NoError(t, sim.RunUntil(t.Context(), 1e6*parallel.Unit))
	require.NoError(t, sim.JudgeFinally())
	require.NotNil(t, sim.Violation(), c.Schedule)
	require.Equal(t, c.Violation.Values, sim.Violation().Values, c.Schedule)
	require.Zero(t, schedule.Skipped(), c.Schedule)
}
