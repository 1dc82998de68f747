// Package check proves conditions for small populations, by trying all that can happen.
//
// Agents are anonymous, so a configuration is a multiset of states. What must always hold is judged in every
// configuration that can be reached. What must finally hold is judged in every configuration of every bottom
// strongly connected component, which is where every globally fair run ends up. A test needs only [Prove].
package check

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"runtime"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/reaction"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler"
)

// The limits of a [Config].
const (
	// MaxRaces bounds Races, since a configuration is compared under every order of its open exchanges.
	MaxRaces = 6
	// MaxBudget bounds the other budgets.
	MaxBudget = 100
	// MaxAgents bounds the size of a population.
	MaxAgents = 1_000_000
	// DefaultMemory is the default of Memory.
	DefaultMemory = 2 << 30
)

// Config says what to prove, and what may happen.
type Config struct {
	// Each size from LeastAgents to MostAgents is checked, in that order. They default to 2 and to LeastAgents.
	LeastAgents, MostAgents int
	Always, Finally         []scheduler.Invariant

	// Up to so many agents join fresh, leave, or go down and come back stale, at any moment. One agent always stays.
	Joins, Leaves, Crashes int
	// Races, if set, is how many exchanges may be open at once. They go message by message, as on the async engine.
	Races int
	// Up to so many of their messages are lost, and so many timers fire early.
	Losses, Timeouts int
	NoHandshake      bool
	// MaxGRV is the largest GRV that is tried. Without it, a protocol that draws one is refused.
	MaxGRV int

	// Exact asks for the chance of each end and the mean time under the uniform scheduler. It needs one
	// start for each size, and no churn or races.
	Exact bool

	// A size that needs more configurations or more bytes is not judged.
	MaxConfigurations, Memory int64
	// Workers defaults to all cores. It makes no difference to the result.
	Workers int
	// OnProgress, if set, is called now and then.
	OnProgress func(Progress)
}

// Progress says how far the check of a size has come.
type Progress struct {
	Agents int
	// Solving says that all configurations are known, and that Done counts those eliminated for Config.Exact.
	Solving bool
	// Of the configurations found so far, Done have been dealt with.
	Found, Done int64
}

func (c *Config) complete() error {
	c.LeastAgents = cmp.Or(c.LeastAgents, 2)
	c.MostAgents, c.Memory, c.Workers = cmp.Or(c.MostAgents, c.LeastAgents), cmp.Or(c.Memory, DefaultMemory), cmp.Or(c.Workers, runtime.GOMAXPROCS(0))
	c.MaxConfigurations = cmp.Or(c.MaxConfigurations, math.MaxInt64)
	if c.OnProgress == nil {
		c.OnProgress = func(Progress) {}
	}
	switch {
	case c.LeastAgents < 1 || c.LeastAgents > c.MostAgents || c.MostAgents > MaxAgents:
		return fmt.Errorf("%d to %d agents: give sizes from 1 to %d, the smaller first", c.LeastAgents, c.MostAgents, MaxAgents)
	case min(c.Joins, c.Leaves, c.Crashes, c.Losses, c.Timeouts) < 0 || max(c.Joins, c.Leaves, c.Crashes, c.Losses, c.Timeouts) > MaxBudget:
		return fmt.Errorf("a budget is out of range: give numbers from 0 to %d", MaxBudget)
	case c.Races < 0 || c.Races > MaxRaces:
		return fmt.Errorf("%d races: give a number from 0 to %d", c.Races, MaxRaces)
	case c.MaxGRV < 0 || c.MaxGRV > agent.MaxGRV:
		return fmt.Errorf("a largest GRV of %d: give a number from 1 to %d", c.MaxGRV, agent.MaxGRV)
	case min(c.MaxConfigurations, c.Memory, int64(c.Workers)) < 0:
		return errors.New("the limits and the workers must not be negative")
	case c.Races == 0 && c.Losses+c.Timeouts > 0:
		return errors.New("losses and timeouts happen to single messages: allow races too, at least 1")
	case c.Exact && c.hasBudgets():
		return errors.New("churn and races have no chances, so there are no exact answers with them: leave out one or the other")
	case len(c.Always)+len(c.Finally) == 0 && !c.Exact:
		return errors.New("there is nothing to check: give a condition that must hold always or finally, or ask for exact answers")
	}
	return nil
}

func (c *Config) hasBudgets() bool { return c.Joins+c.Leaves+c.Crashes+c.Races > 0 }

// Starts yields the first configurations of n agents. The agents of each are numbered in the order of its
// groups, and it may be reused for the next.
type Starts[S comparable] func(n int) iter.Seq2[[]scheduler.Group[S], error]

// From returns the one start that a run with a seed has. A nil start leaves all agents fresh.
func From[S comparable](protocol agent.Protocol[S], start agent.Start[S], seed uint64) Starts[S] {
	return func(n int) iter.Seq2[[]scheduler.Group[S], error] {
		return func(yield func([]scheduler.Group[S], error) bool) {
			states, groups := make([]S, n), make([]scheduler.Group[S], n)
			for i := range states {
				states[i] = protocol.Fresh()
			}
			var err error
			if start != nil {
				err = start(states, new(random.New(seed, "start")))
			}
			for i, s := range states {
				groups[i] = scheduler.Group[S]{State: s, Agents: 1}
			}
			yield(groups, err)
		}
	}
}

// Any returns every configuration of some states.
func Any[S comparable](states ...S) Starts[S] {
	return func(n int) iter.Seq2[[]scheduler.Group[S], error] {
		return func(yield func([]scheduler.Group[S], error) bool) {
			groups := make([]scheduler.Group[S], len(states))
			for counts := range splits(n, len(states)) {
				for i, count := range counts {
					groups[i] = scheduler.Group[S]{State: states[i], Agents: count}
				}
				if !yield(groups, nil) {
					return
				}
			}
		}
	}
}

// splits yields all ways to write n as a sum of so many parts.
func splits(n, parts int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		counts := make([]int, parts)
		var fill func(i, left int) bool
		fill = func(i, left int) bool {
			if i == parts-1 {
				counts[i] = left
				return yield(counts)
			}
			for counts[i] = left; counts[i] >= 0; counts[i]-- {
				if !fill(i+1, left-counts[i]) {
					return false
				}
			}
			return true
		}
		if parts > 0 {
			fill(0, n)
		}
	}
}

// Run checks a protocol from some starts, or from fresh agents if those are nil. It goes on to a larger
// size only while all holds, unless Config.Exact is set.
//
// If ctx ends or a limit is met, that is no error: the result has what is known, and is not Complete.
func Run[S comparable](ctx context.Context, protocol agent.Protocol[S], starts Starts[S], config Config) (*Result, error) {
	if starts == nil {
		starts = From(protocol, nil, 0)
	}
	return run(ctx, state.Of(reaction.Adapt(protocol)), config, func(n int, visit func(s state.Ref, count int), endStart func() bool) error {
		for groups, err := range starts(n) {
			if err != nil {
				return err
			}
			for i := range groups {
				visit(state.RefTo(&groups[i].State), groups[i].Agents)
			}
			if !endStart() {
				break
			}
		}
		return nil
	})
}

// hiddenStarts is Starts without the state type. It calls endStart after the groups of each, until that returns false.
type hiddenStarts func(n int, visit func(s state.Ref, count int), endStart func() bool) error

func run(ctx context.Context, p *state.Protocol, config Config, starts hiddenStarts) (r *Result, err error) {
	if err := config.complete(); err != nil {
		return nil, err
	}
	if p.Rates != nil && p.Rates.HasSingles() && config.LeastAgents-config.Leaves-config.Crashes < 2 {
		return nil, errors.New("a check tries a one-agent reaction as a part of a meeting, so two agents must always be up: begin with more agents, or let fewer leave or crash")
	}
	defer func() {
		cause := recover()
		if f, isOwn := cause.(failure); isOwn {
			r, err = nil, f.error
		} else if cause != nil {
			r, err = nil, fmt.Errorf("the protocol or its start failed: %v", cause)
		}
	}()
	r, m := &Result{Complete: true}, newModel(p, &config)
	for n := config.LeastAgents; n <= config.MostAgents && r.Complete && (r.Counterexample == nil || config.Exact); n++ {
		size, c := newSizeCheck(m, n, starts).run(ctx)
		r.Sizes, r.Counterexample, r.Complete = append(r.Sizes, size), cmp.Or(r.Counterexample, c), size.Limit == ""
	}
	r.Holds, r.GRVsBounded = r.Complete && r.Counterexample == nil, m.cutsGRVs
	return r, nil
}

// A failure is the panic with which an error leaves the depths of a search.
type failure struct{ error }

func must(err error) {
	if err != nil {
		panic(failure{err})
	}
}

// T is the part of testing.TB that [Prove] needs.
type T interface {
	Helper()
	Context() context.Context
	Errorf(format string, args ...any)
}

// Prove fails a test unless [Run] finds that all holds. The text has the counterexample, or the limit that was met.
func Prove[S comparable](t T, protocol agent.Protocol[S], starts Starts[S], config Config) {
	t.Helper()
	r, err := Run(t.Context(), protocol, starts, config)
	if text := complaint(r, err); text != "" {
		t.Errorf("%s", text)
	}
}

func complaint(r *Result, err error) string {
	switch {
	case err != nil:
		return "the check failed: " + err.Error()
	case r.Counterexample != nil:
		return "a condition does not hold:\n" + r.Counterexample.Schedule
	case !r.Complete:
		last := r.Sizes[len(r.Sizes)-1]
		return fmt.Sprintf("%d agents were not judged: %s", last.Agents, last.Why())
	}
	return ""
}
