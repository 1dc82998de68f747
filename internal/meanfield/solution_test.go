package meanfield

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/parallel"
)

func one(from, to int, rate float64) Reaction { return Reaction{[]int{from}, []int{to}, rate} }

func two(u, v, x, y int, rate float64) Reaction { return Reaction{[]int{u, v}, []int{x, y}, rate} }

func during(at, until, value float64) []Process {
	return []Process{{parallel.Window{At: parallel.Units(at), Until: parallel.Units(until)}, value}}
}

// solve returns the counts at a time, with no snapshot between.
func solve(t *testing.T, s System, time float64, start ...float64) []float64 {
	t.Helper()
	solution := s.Solve()
	solution.Next(0, start)
	counts := solution.Next(parallel.Units(time), start)
	require.NotNil(t, counts)
	return counts
}

var (
	epidemic = []Reaction{two(0, 1, 1, 1, 1)}
	sir      = []Reaction{two(0, 1, 1, 1, 0.3), one(1, 2, 0.1)}
)

func logistic(first, time float64) float64 { return 1 / (1 + (1/first-1)*math.Exp(-time)) }

func TestClosedForms(t *testing.T) {
	for name, c := range map[string]struct {
		system System
		time   float64
		start  []float64
		second float64
	}{
		"decay":                  {System{Reactions: []Reaction{one(1, 0, 2)}}, 3, []float64{0, 1e6}, 1e6 * math.Exp(-6)},
		"leader election":        {System{Reactions: []Reaction{two(1, 1, 1, 0, 1)}}, 999, []float64{0, 1e6}, 1e3},
		"one case in 10^15":      {System{Reactions: epidemic}, 34, []float64{1e15 - 1, 1}, 1e15 * logistic(1e-15, 34)},
		"a volume":               {System{Reactions: epidemic, Volume: 50}, 2, []float64{99, 1}, 100 * logistic(0.01, 4)},
		"loss slows pairs":       {System{Reactions: epidemic, Losses: append(during(1, 3, 0.5), during(2, 0, 0.5)...)}, 4, []float64{99, 1}, 100 * logistic(0.01, 2.25)},
		"loss spares one agent":  {System{Reactions: []Reaction{one(1, 0, 1)}, Losses: during(0, 0, 0.9)}, 1, []float64{0, 100}, 100 / math.E},
		"replacement":            {System{Fresh: 1, Replacements: during(1, 3, 0.5)}, 9, []float64{100, 0}, 100 - 100/math.E},
		"one agent has no pairs": {System{Reactions: []Reaction{two(1, 1, 0, 0, 1)}}, 5, []float64{0, 1}, 1},
	} {
		assert.InEpsilon(t, c.second, solve(t, c.system, c.time, c.start...)[1], 1e-5, name)
	}
}

func TestSIR(t *testing.T) {
	start := []float64{99, 1, 0}
	assert.InDeltaSlice(t, []float64{58.446, 23.987, 17.567}, solve(t, System{Reactions: sir}, 20, start...), 0.001)
	assert.InDelta(t, 5.880, solve(t, System{Reactions: sir}, 1e6, start...)[0], 0.0005)
	solution, peak, peakTime := (&System{Reactions: sir}).Solve(), 0.0, 0.0
	for i := range 4000 {
		if infected := solution.Next(parallel.Time(i)*parallel.Unit/100, start)[1]; infected > peak {
			peak, peakTime = infected, float64(i)/100
		}
	}
	assert.InDelta(t, 30.381, peak, 0.0005)
	assert.InDelta(t, 26.63, peakTime, 0.005)
}

func TestTheMethodHasOrderThree(t *testing.T) {
	// A fast reaction among states of their own makes the solver use its matrix.
	for _, fast := range []float64{0, 1e6} {
		mistake := func(h float64) float64 {
			x := []float64{0.4, 0.1, 0.25, 0.25}
			e := &equations{4, append([]Reaction{one(2, 3, fast), one(3, 2, fast)}, epidemic...), make([]float64, 4)}
			s := newSolver(e, x, 1)
			s.try(h)
			return s.next[1] - logistic(0.2, h/2)/2
		}
		assert.InDelta(t, 16, mistake(0.04)/mistake(0.02), 1, "the error of one step goes with h^4")
	}
}

func TestStiffEquationsTakeLittleWork(t *testing.T) {
	for _, fast := range []float64{1e9, 1e12} {
		// Half of the first two states is in the second, from which it decays.
		solution := (&System{Reactions: []Reaction{one(0, 1, fast), one(1, 2, 1), one(1, 0, fast)}}).Solve()
		start := []float64{1e9, 0, 0}
		solution.Next(0, start)
		assert.InEpsilon(t, 1e9*(1-math.Exp(-2)), solution.Next(4*parallel.Unit, start)[2], 1e-7)
		assert.Less(t, solution.solver.work/solution.solver.stepWork(), 10000.0)
	}
}

// The values are those of the literature on stiff equations, such as Hairer and Wanner's.
func TestRobertsonsReactions(t *testing.T) {
	s := System{Reactions: []Reaction{one(0, 1, 0.04), two(1, 1, 2, 1, 3e7), two(1, 2, 0, 2, 1e4)}}
	assert.InEpsilonSlice(t, []float64{0.7158271e9, 9.185535e3, 0.2841637e9}, solve(t, s, 40, 1e9, 0, 0), 1e-6)
}

func TestTheMostStates(t *testing.T) {
	// An agent counts the events of a Poisson process.
	var s System
	for i := range MaxStates - 1 {
		s.Reactions = append(s.Reactions, one(i, i+1, 1))
	}
	start := make([]float64, MaxStates)
	start[0] = 1e6
	assert.InEpsilon(t, 1e6*math.Exp(-5)*125/6, solve(t, s, 5, start...)[3], 1e-4)
}

func TestManyStatesThatAreStiff(t *testing.T) {
	// Each count has two states, between which an agent changes very fast. It counts on from the second.
	var s System
	for i := 0; i < 200; i += 2 {
		s.Reactions = append(s.Reactions, one(i, i+1, 1e9), one(i+1, i, 1e9), one(i+1, i+2, 2))
	}
	start := make([]float64, 201)
	start[0] = 1e6
	assert.InEpsilon(t, 1e6*math.Exp(-5)*125/6/2, solve(t, s, 5, start...)[6], 1e-4)
}

func TestUnstableBalancesLast(t *testing.T) {
	noCase := System{Reactions: append([]Reaction{one(0, 2, 1e6), one(2, 0, 1e6), one(1, 2, 1e-3)}, epidemic...)}
	assert.Zero(t, solve(t, noCase, 1e4, 70, 0, 30)[1])

	tie := (&System{Reactions: []Reaction{
		two(0, 1, 2, 2, 1), two(1, 0, 2, 2, 1), two(0, 2, 0, 0, 1), two(2, 0, 0, 0, 1), two(1, 2, 1, 1, 1), two(2, 1, 1, 1, 1),
	}}).Solve()
	var counts []float64
	for i := range parallel.Time(500) {
		counts = tie.Next(i*parallel.Unit, []float64{150, 150, 0})
	}
	assert.InDeltaSlice(t, []float64{100, 100, 100}, counts, 1e-3)
}

func TestItStartsAgainAfterAStrike(t *testing.T) {
	s := (&System{Reactions: []Reaction{one(0, 1, math.Ln2)}, Strikes: []parallel.Time{parallel.Unit, parallel.Units(3.5), 7 * parallel.Unit}}).Solve()
	for _, row := range []struct{ time, run, agents, want float64 }{
		{0, 64, 64, 64}, {1, 30, 64, 32}, {2, 40, 64, 40}, {3, 0, 64, 20}, {4, 8, 64, 8},
		{5, 0, 0, 0}, {6, 16, 16, 16}, {7, 0, 16, 8}, {7, 3, 16, 3},
	} {
		assert.InDelta(t, row.want, s.Next(parallel.Units(row.time), []float64{row.run, row.agents - row.run})[0], 1e-5, "at %v", row.time)
	}
	assert.Len(t, s.Starts, 6)
}

func TestItGivesUpOnEndlessWork(t *testing.T) {
	s := (&System{Reactions: []Reaction{two(0, 1, 0, 0, 1e9), two(1, 2, 1, 1, 1e9), two(2, 0, 2, 2, 1e9)}}).Solve()
	s.workLeft = 1e6
	start := []float64{50, 30, 20}
	assert.Equal(t, start, s.Next(0, start))
	assert.Nil(t, s.Next(parallel.Unit, start))
	assert.Nil(t, s.Next(2*parallel.Unit, start))
}
