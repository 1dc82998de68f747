package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/delivery"
)

// DefaultRuns is the default of Options.Runs.
const DefaultRuns = 40_000

// Options tune a search. The zero value is a good start.
type Options struct {
	// Runs is how many are tried at most. It defaults to [DefaultRuns].
	Runs int
	// Ways take turns. They default to [DefaultWays].
	Ways []Way
	// OnRun, if set, is called after each run with their number so far.
	OnRun func(runs int)
}

// A Result is what a search has found.
type Result struct {
	// Runs counts those up to the first that broke a condition, and Way names the way of that one.
	Runs int
	Way  string
	// Counterexample is nil if none did. That proves nothing.
	Counterexample *Counterexample
	// ByChurnAlone counts the runs that were passed over: see [Counterexample.ByChurnAlone].
	ByChurnAlone int
}

// A size says how many agents meet in a run, and how often.
type size struct{ agents, exchanges int }

// sizes are tried in this order, each for its share of the runs.
var sizes = []struct {
	size
	share float64
}{
	{size{2, 3}, 0.02}, {size{3, 5}, 0.05}, {size{2, 8}, 0.05}, {size{3, 10}, 0.18}, {size{4, 10}, 0.18}, {size{2, 24}, 0.04},
	{size{3, 24}, 0.16}, {size{5, 24}, 0.16}, {size{4, 60}, 0.06}, {size{8, 60}, 0.07}, {size{6, 200}, 0.015}, {size{20, 200}, 0.015},
}

func sizeAt(progress float64) size {
	for _, z := range sizes {
		if progress -= z.share; progress < 0 {
			return z.size
		}
	}
	return sizes[len(sizes)-1].size
}

// A searcher is a subject with what a search has learnt of it.
type searcher struct {
	*Subject
	ways []Way
	// ruledOut has the sizes of population that cannot be set up, or that break a condition from the start.
	ruledOut map[int]bool
}

// Search tries runs until one breaks a condition, and shrinks that one. The result depends on Config.Seed alone.
// If ctx ends, it returns what it has by then, and the context's error.
func (s *Subject) Search(ctx context.Context, o Options) (r Result, err error) {
	if len(s.Config.Always) == 0 || s.Config.Agents < 2 {
		return r, errors.New("there is nothing to search for: give a condition that must always hold, and at least two agents")
	}
	x := searcher{Subject: s, ways: o.Ways, ruledOut: map[int]bool{}}
	if len(x.ways) == 0 {
		x.ways = DefaultWays()
	}
	runs := cmp.Or(o.Runs, DefaultRuns)
	for r.Runs < runs && r.Counterexample == nil {
		found, err := x.try(ctx, r.Runs, sizeAt(float64(r.Runs)/float64(runs)))
		if err != nil {
			return r, err
		}
		if found != nil && found.ByChurnAlone() {
			r.ByChurnAlone++
		} else if found != nil {
			r.Counterexample, r.Way = found, x.ways[r.Runs%len(x.ways)].Name
		}
		if r.Runs++; o.OnRun != nil {
			o.OnRun(r.Runs)
		}
	}
	if r.Counterexample != nil {
		r.Counterexample = x.shorten(ctx, s.Shrink(ctx, r.Counterexample), runs)
	}
	return r, ctx.Err()
}

// shorten looks for a smaller counterexample than one that cannot be shrunk. Its runs are numbered from first.
func (x *searcher) shorten(ctx context.Context, best *Counterexample, first int) *Counterexample {
	const tries, mostShrunk = 1500, 20
	for i, shrunk := 0, 0; i < tries && shrunk < mostShrunk && best.Exchanges() > 1; i++ {
		z := size{2 + i/len(x.ways)%min(best.Agents-1, 6), min(best.Exchanges()*(1+i%2), 100)}
		found, err := x.try(ctx, first+i, z)
		if err != nil {
			break
		}
		if found == nil || found.ByChurnAlone() || found.Violation.Condition != best.Violation.Condition {
			continue
		}
		shrunk++
		if found = x.Shrink(ctx, found); cmp.Or(found.Exchanges()-best.Exchanges(), found.Agents-best.Agents, len(found.Steps)-len(best.Steps)) < 0 {
			best = found
		}
	}
	return best
}

// try makes run number i, and returns it if it breaks a condition.
func (x *searcher) try(ctx context.Context, i int, z size) (*Counterexample, error) {
	rng := random.Stream(random.New(x.Config.Seed, "search").Skip(uint64(i)).Last())
	c := &Counterexample{Agents: min(z.agents, x.Config.Agents), Seed: rng.Uint64() >> 16}
	if x.FixedSize || x.ruledOut[c.Agents] {
		c.Agents = x.Config.Agents
	}
	config := x.config(c.Agents, c.Seed, newTrial(x.ways[i%len(x.ways)], z, c.Agents, x.NewSampler != nil, &rng))
	config.Async.OnStep = func(s delivery.Step) { c.Steps = append(c.Steps, s) }
	var err error
	if x.NewSampler != nil {
		if config.Sampler, err = x.NewSampler(); err != nil {
			return nil, err
		}
	}
	c.Violation, err = x.run(ctx, config)
	switch {
	case c.Agents < x.Config.Agents && (errors.Is(err, errSetUp) || c.Violation != nil && c.Steps == nil):
		x.ruledOut[c.Agents] = true
		return x.try(ctx, i, z)
	case err != nil && ctx.Err() == nil && c.Steps != nil:
		return nil, fmt.Errorf("in run %d of the search, with %d agents and after the steps %v: %w", i+1, c.Agents, c.Steps[max(0, len(c.Steps)-12):], err)
	case err != nil || c.Violation == nil:
		return nil, err
	}
	return c, nil
}

// T is the part of testing.TB that [Check] needs.
type T interface {
	Helper()
	Context() context.Context
	Errorf(format string, args ...any)
}

// Check fails a test if a search finds a counterexample, with that in the text.
func Check(t T, s Subject, o Options) {
	t.Helper()
	r, err := s.Search(t.Context(), o)
	if err == nil && r.Counterexample != nil {
		var text string
		if text, err = s.Text(t.Context(), r.Counterexample); err == nil {
			t.Errorf("run %d of the search broke a condition:\n%s", r.Runs, text)
		}
	}
	if err != nil {
		t.Errorf("the search failed: %v", err)
	}
}
