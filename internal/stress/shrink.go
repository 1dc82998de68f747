package stress

import (
	"context"
	"math"
	"slices"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/spec"
)

const (
	// Shrinking stops at leastAgents, since in a smaller population an expectation can fail by mere
	// chance.
	leastAgents = 100
	// bisections is how finely a range is searched for the mildest value that fails.
	bisections = 4
	// freshSeeds is the number of runs that check a finding.
	freshSeeds = 10
)

// A failure is a trial that breaks a condition or an expectation, and is being shrunk.
type failure struct {
	search *Search
	trial
	number int
	name   string
	// violation is that of the trial as it was found, or nil if it broke no condition.
	violation *results.Violation
	// history is the file of the history in which the trial failed, if the engine has one.
	history string
	// failingSeeds are further seeds on which the trial fails. Shrinking must keep them failing
	// too, or it would end at a scenario so mild that only one seed in many fails.
	failingSeeds []uint64
}

// accept replaces the failure's trial by a smaller one, if that fails in the same way with the same
// seed.
func (f *failure) accept(ctx context.Context, t trial) bool {
	own := f.search.tryAndKeep(ctx, t, true)
	passes := func(seed uint64) bool { return !f.search.try(ctx, trial{t.base, t.disturbances, seed}).breaks(f.name) }
	// A condition such as n >= 300 is broken from the start in a smaller population, which explains nothing.
	trivial := f.violation != nil && f.violation.Time > 0 && own.violation != nil && own.violation.Time == 0
	if !own.breaks(f.name) || trivial || slices.ContainsFunc(f.failingSeeds, passes) {
		discard(own.history)
		return false
	}
	discard(f.history)
	f.trial, f.history = t, own.history
	return true
}

// drop removes the disturbances that the failure does not need.
func (f *failure) drop(ctx context.Context) {
	for i := len(f.disturbances) - 1; i >= 0; i-- {
		f.accept(ctx, trial{f.base, slices.Delete(slices.Clone(f.disturbances), i, i+1), f.seed})
	}
}

func (f *failure) shrink(ctx context.Context) {
	f.findFailingSeeds(ctx, 0, 2)
	f.halve(ctx, "agents", leastAgents)
	f.findFailingSeeds(ctx, 2, 12) // runs are cheap now
	for i, d := range f.disturbances {
		for k, r := range d.ranges {
			f.weaken(ctx, i, k, r.choices == nil)
		}
	}
	// Any protocol fails to reach its goal if it is given too little time.
	if f.violation == nil || f.violation.Kind != "finally" {
		f.halve(ctx, "time", 1)
	}
}

// findFailingSeeds tries more seeds, and adds those that fail to failingSeeds.
func (f *failure) findFailingSeeds(ctx context.Context, from, to int) {
	for i := from; i < to; i++ {
		t := f.trial
		t.seed = f.search.seedFor("witness", i)
		if f.search.try(ctx, t).breaks(f.name) {
			f.failingSeeds = append(f.failingSeeds, t.seed)
		}
	}
}

// halve keeps halving a key's value while the trial still fails, and still passes without its
// disturbances.
func (f *failure) halve(ctx context.Context, key string, least float64) {
	for {
		now, _ := spec.Float(f.base.Text(key), 0, math.MaxFloat64)
		next := max(least, math.Ceil(now/2))
		base := f.base.With(key, spec.Format(next))
		if next >= now || key == "agents" && setsPopulation(f.base) {
			return
		}
		if len(f.disturbances) > 0 && len(f.search.try(ctx, trial{base: base, seed: f.seed}).broken) > 0 || !f.accept(ctx, trial{base, f.disturbances, f.seed}) {
			return
		}
	}
}

// weaken moves one argument of one disturbance towards its mild end.
func (f *failure) weaken(ctx context.Context, i, argument int, bisect bool) {
	at := func(level float64) bool {
		all := slices.Clone(f.disturbances)
		all[i].levels = slices.Clone(all[i].levels)
		all[i].levels[argument] = level
		return all[i].String() == f.disturbances[i].String() || f.accept(ctx, trial{f.base, all, f.seed})
	}
	passes, fails := 0.0, f.disturbances[i].levels[argument]
	if at(0) || !bisect {
		return
	}
	for range bisections {
		if middle := (passes + fails) / 2; at(middle) {
			fails = middle
		} else {
			passes = middle
		}
	}
}

// confirm returns on how many fresh seeds the failure shows.
func (f *failure) confirm(ctx context.Context) (failed int) {
	for i := range freshSeeds {
		t := f.trial
		t.seed = f.search.seedFor("fresh", i)
		if f.search.try(ctx, t).breaks(f.name) {
			failed++
		}
	}
	return failed
}
