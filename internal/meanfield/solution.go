package meanfield

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/popemu/popemu/agent/parallel"
)

// maxWork bounds the work on one solution, to about half a minute. It is counted and not timed, so that
// the results do not depend on the machine's load.
const maxWork = 3e10

// negligibleAgents is an error that the count of any state may have after a step.
const negligibleAgents = 1e-6

// A System is all that decides the solution for a run, besides the run's counts.
type System struct {
	Reactions []Reaction
	// Volume divides the rates of pairs. Zero stands for the number of agents.
	Volume float64
	// Fresh is the state of a newcomer.
	Fresh int
	// Losses have the chance that a pair's reaction does not take place, and Replacements the
	// rate at which each agent gives way to a newcomer.
	Losses, Replacements []Process
	// Strikes are the times at which an adversary changes the counts in a way that the equations cannot know.
	Strikes []parallel.Time
}

// A Process goes on during a window.
type Process struct {
	parallel.Window
	Value float64
}

// reactionsAt returns the reactions at a time, with their rates for the shares of so many agents.
func (s *System) reactionsAt(now parallel.Time, agents float64, states int) []Reaction {
	ofPairs := agents / cmp.Or(s.Volume, agents)
	if agents < 2 {
		ofPairs = 0
	}
	for _, loss := range s.Losses {
		if loss.Contains(now) {
			ofPairs *= 1 - loss.Value
		}
	}
	all := slices.Clone(s.Reactions)
	for i := range all {
		if len(all[i].From) == 2 {
			all[i].Rate *= ofPairs
		}
	}
	for _, replacement := range s.Replacements {
		for state := range states {
			if replacement.Contains(now) {
				all = append(all, Reaction{[]int{state}, []int{s.Fresh}, replacement.Value})
			}
		}
	}
	return all
}

// nextEdge returns the first time after now at which a process begins or ends, or parallel.Never.
func (s *System) nextEdge(now parallel.Time) parallel.Time {
	next := parallel.Never
	for _, p := range slices.Concat(s.Losses, s.Replacements) {
		if p.At > now {
			next = min(next, p.At)
		} else if p.End() > now {
			next = min(next, p.End())
		}
	}
	return next
}

// A Solution follows one run.
type Solution struct {
	// Starts are the times at which it took the run's counts: the first snapshot, and the first after each strike.
	Starts []parallel.Time

	system *System
	now    parallel.Time
	agents float64
	shares []float64
	// solver has the shares of some states, and its equations hold until the time validUntil.
	solver     *solver
	states     []int
	validUntil parallel.Time
	workLeft   float64
	gaveUp     bool
}

// Solve returns a solution that waits for its first snapshot.
func (s *System) Solve() *Solution { return &Solution{system: s, workLeft: maxWork} }

// Next takes the run's next snapshot, and returns the counts that the equations give for its time.
// From the time at which the equations have taken too much work, it returns nil.
func (s *Solution) Next(t parallel.Time, run []float64) []float64 {
	if s.gaveUp {
		return nil
	}
	if agents := floats.Sum(run); s.Starts == nil || agents != s.agents || s.struck(t) {
		s.Starts = append(s.Starts, t)
		s.now, s.validUntil, s.agents = t, t, agents
		s.shares = floats.ScaleTo(make([]float64, len(run)), 1/max(1, agents), run)
		return slices.Clone(run)
	}
	for s.now < t && s.agents > 0 {
		if s.now == s.validUntil {
			s.setUp()
		}
		if s.gaveUp = !s.advance(min(t, s.validUntil)); s.gaveUp {
			return nil
		}
	}
	s.now = t
	return floats.ScaleTo(make([]float64, len(run)), s.agents, s.shares)
}

// struck reports whether the snapshot at time t is the first to show a strike. A snapshot comes
// before the strikes of its time, unless it is the second of that time.
func (s *Solution) struck(t parallel.Time) bool {
	return slices.ContainsFunc(s.system.Strikes, func(at parallel.Time) bool { return at == s.now || s.now < at && at < t })
}

// setUp makes a solver for the equations that hold from now on.
func (s *Solution) setUp() {
	e, states := newEquations(s.system.reactionsAt(s.now, s.agents, len(s.shares)), s.shares)
	x := make([]float64, len(states))
	for i, state := range states {
		x[i] = s.shares[state]
	}
	s.solver, s.states, s.validUntil = newSolver(e, x, negligibleAgents/s.agents), states, s.system.nextEdge(s.now)
}

func (s *Solution) advance(t parallel.Time) bool {
	s.workLeft += s.solver.stepWork() // any number of snapshots may have a step each
	before := s.solver.work
	if !s.solver.advance((t - s.now).Float(), before+s.workLeft) {
		return false
	}
	s.workLeft -= s.solver.work - before
	s.now = t
	for i, state := range s.states {
		s.shares[state] = s.solver.x[i]
	}
	return true
}
