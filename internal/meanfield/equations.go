// Package meanfield solves the mean-field equations of a protocol with named states: the
// differential equations that the states' shares follow as the population grows without bound.
//
// A [Solution] follows a run from snapshot to snapshot. Its [System] has the reactions, and what
// the run's faults and adversaries do to them.
package meanfield

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
)

// A Reaction turns one agent or two into as many others. States are given by their numbers.
//
// In a unit of time it happens Rate times to each agent in From[0], or Rate/V times to each
// ordered pair of agents in From, where V is the volume.
type Reaction struct {
	From, To []int
	Rate     float64
}

// equations are the law of mass action for the states' shares: a reaction happens at its rate
// times the shares of its From states.
type equations struct {
	size      int
	reactions []Reaction
	// lost is scratch space for derivative.
	lost []float64
}

// newEquations leaves out the states that can never get an agent from the given shares, and returns
// the numbers of the others. Rounding could otherwise start an epidemic that has no first case.
func newEquations(reactions []Reaction, shares []float64) (e *equations, states []int) {
	place := slices.Repeat([]int{-1}, len(shares))
	add := func(state int) {
		if place[state] < 0 {
			place[state], states = len(states), append(states, state)
		}
	}
	for state, share := range shares {
		if share > 0 {
			add(state)
		}
	}
	needing := make([][]int, len(shares)) // the reactions that need each state
	missing := make([]int, len(reactions))
	for i, r := range reactions {
		missing[i] = len(r.From)
		for _, state := range r.From {
			needing[state] = append(needing[state], i)
		}
	}
	e = &equations{}
	for next := 0; next < len(states); next++ { //nolint:intrange // the list grows meanwhile
		for _, i := range needing[states[next]] {
			missing[i]--
			if r := reactions[i]; missing[i] == 0 && r.Rate > 0 {
				both := slices.Concat(r.From, r.To)
				for j, state := range both {
					add(state)
					both[j] = place[state]
				}
				e.reactions = append(e.reactions, Reaction{both[:len(r.From)], both[len(r.From):], r.Rate})
			}
		}
	}
	e.size, e.lost = len(states), make([]float64, len(states))
	return e, states
}

// derivative computes how fast the shares x change. Its sums are compensated, because the flows
// of a fast reversible reaction nearly cancel, and their rounding would drown the slow ones.
func (e *equations) derivative(into, x []float64) {
	clear(into)
	clear(e.lost)
	add := func(state int, flow float64) {
		sum := into[state] + flow
		added := sum - into[state]
		e.lost[state] += (into[state] - (sum - added)) + (flow - added)
		into[state] = sum
	}
	for _, r := range e.reactions {
		product := x[r.From[0]]
		if len(r.From) == 2 {
			product *= x[r.From[1]]
		}
		flow := float64(r.Rate * product) // the conversion forbids fusing it with a sum
		for i, from := range r.From {
			if from != r.To[i] {
				add(from, -flow)
				add(r.To[i], flow)
			}
		}
	}
	for i := range into {
		into[i] += e.lost[i]
	}
}

// eachSlope visits the terms of the Jacobian at x: with the share of the state by, the flow from one
// state to another grows at that slope.
func (e *equations) eachSlope(x []float64, visit func(from, to, by int, slope float64)) {
	for _, r := range e.reactions {
		for j, by := range r.From {
			slope := r.Rate
			if len(r.From) == 2 {
				slope *= x[r.From[1-j]]
			}
			for i, from := range r.From {
				if from != r.To[i] {
					visit(from, r.To[i], by, slope)
				}
			}
		}
	}
}

// fastestRate bounds the eigenvalues of the Jacobian at x, by the largest sum of a column.
func (e *equations) fastestRate(x []float64) float64 {
	sums := make([]float64, e.size)
	e.eachSlope(x, func(_, _, by int, slope float64) { sums[by] += 2 * slope })
	return slices.Max(sums)
}

// stepMatrix returns I − factor·J, where J is the Jacobian at x.
func (e *equations) stepMatrix(x []float64, factor float64) blas64.General {
	cells := make([]float64, e.size*e.size)
	e.eachSlope(x, func(from, to, by int, slope float64) {
		cells[from*e.size+by] += factor * slope
		cells[to*e.size+by] -= factor * slope
	})
	for i := range e.size {
		cells[i*e.size+i]++
	}
	return blas64.General{Rows: e.size, Cols: e.size, Stride: e.size, Data: cells}
}
