package meanfield

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// The method is ROS34PW2 of Rang and Angermann: a Rosenbrock method of order 3, with one of order 2
// to estimate its error. It is a W-method, which keeps its order with any matrix in place of the
// Jacobian. So it needs none while the equations are not stiff, and can use an old one while they are.
const (
	stages   = 4
	diagonal = 0.435866521508459
)

var (
	alpha = [stages][]float64{{}, {0.87173304301691801}, {0.84457060015369423, -0.11299064236484185}, {0, 0, 1}}
	gamma = [stages][]float64{
		{}, {-0.87173304301691801}, {-0.90338057013044082, 0.054180672388095326},
		{0.24212380706095346, -1.2232505839045147, 0.54526025533510214},
	}
	weights      = [stages]float64{0.24212380706095346, -1.2232505839045147, 1.5452602553351020, 0.435866521508459}
	lowerWeights = [stages]float64{0.37810903145369372, -0.096042292212423178, 0.5, 0.2179332607542295}
)

// A step may be wrong by tolerance as a part of each share, but by 1000 times that if there are more than fewStates.
// Their steps cost far more, and their counts are smaller, and so noisier.
const (
	tolerance = 1e-8
	fewStates = 64
)

// A solver moves shares along their equations, in steps whose length follows the error.
type solver struct {
	*equations
	x []float64
	// negligible is an error that any share may have, however small it is.
	negligible float64
	// wanted is the length of the next step.
	wanted float64
	// work counts what has been done, in units of about a nanosecond.
	work float64

	// factors and pivots are the LU decomposition of the step matrix. It was made for steps of the
	// length factoredFor, which is 0 if there is none, when the work was factoredAt.
	factors                 blas64.General
	pivots                  []int
	factoredFor, factoredAt float64

	// These are scratch space for try.
	k             [stages][]float64
	next, carried []float64
}

func newSolver(e *equations, x []float64, negligible float64) *solver {
	s := &solver{equations: e, x: x, negligible: negligible, wanted: min(1, 1e-3/e.fastestRate(x)), pivots: make([]int, e.size)}
	s.next, s.carried = make([]float64, e.size), make([]float64, e.size)
	for i := range s.k {
		s.k[i] = make([]float64, e.size)
	}
	return s
}

func (s *solver) stepWork() float64 { return float64(500 + 60*s.size + 60*len(s.reactions)) }

func (s *solver) factorWork() float64 { return math.Pow(float64(s.size), 3) / 6 }

// advance goes on for some time. It gives up, and returns false, once the work exceeds a limit.
func (s *solver) advance(time, limit float64) bool {
	for done := 0.0; done < time; {
		if s.work > limit {
			return false
		}
		steps := math.Ceil((time - done) / s.wanted) // of equal length, so that one matrix serves them all
		h := (time - done) / steps
		excess := s.try(h)
		proposed := h * min(5, max(0.1, 0.9/math.Cbrt(excess)))
		if excess > 1 {
			s.wanted, s.factoredFor = proposed, 0
			continue
		}
		s.accept()
		if s.factoredFor > 0 && s.size > fewStates && h < proposed && proposed < 3*h {
			proposed = h // a new matrix would cost more than it saves
		}
		if steps == 1 {
			s.wanted = max(s.wanted, proposed) // the step may have been cut short
			break
		}
		s.wanted = proposed
		done += h
	}
	return true
}

// try puts the result of a step of length h into next, and returns its error as a multiple of what is allowed.
func (s *solver) try(h float64) (excess float64) {
	s.work += s.stepWork()
	stiff := h*s.fastestRate(s.x) > 1
	if stiff && !s.factor(h) {
		return math.Inf(1)
	}
	for i, k := range s.k {
		copy(s.next, s.x)
		clear(s.carried)
		for j := range i {
			floats.AddScaled(s.next, alpha[i][j], s.k[j])
			floats.AddScaled(s.carried, gamma[i][j]/diagonal, s.k[j])
		}
		s.derivative(k, s.next)
		floats.Scale(h, k)
		if stiff {
			floats.Add(k, s.carried)
			lapack64.Getrs(blas.NoTrans, s.factors, blas64.General{Rows: s.size, Cols: 1, Stride: 1, Data: k}, s.pivots)
			floats.Sub(k, s.carried)
			s.work += float64(s.size * s.size)
		}
	}
	for state, x := range s.x {
		change, lower := 0.0, 0.0
		for i, k := range s.k {
			change += weights[i] * k[state]
			lower += lowerWeights[i] * k[state]
		}
		s.next[state] = x + change
		mistake := max(math.Abs(change-lower), -s.next[state]) // a share below 0 is wrong by that much
		excess = max(excess, mistake/(s.negligible+tolerance*max(x, s.next[state])))
	}
	switch {
	case math.IsNaN(excess):
		return math.Inf(1)
	case s.size > fewStates:
		return excess / 1000
	}
	return excess
}

// factor readies the matrix for a step of length h, and reports whether it is regular. The last one
// serves if it was for about that length, until the steps since have cost three times what a new one does.
func (s *solver) factor(h float64) bool {
	if 0.8*h < s.factoredFor && s.factoredFor < 1.25*h && s.work-s.factoredAt < 3*s.factorWork() {
		return true
	}
	s.work += s.factorWork()
	s.factors, s.factoredFor, s.factoredAt = s.stepMatrix(s.x, h*diagonal), h, s.work
	return lapack64.Getrf(s.factors, s.pivots)
}

// accept takes the step that was tried. It removes what rounding has left below 0 or added to the total.
func (s *solver) accept() {
	for i, share := range s.next {
		s.x[i] = max(0, share)
	}
	floats.Scale(1/floats.Sum(s.x), s.x)
}
