// Package stress searches for a disturbance under which a scenario breaks its conditions or expectations.
//
// On the virtual clock it first searches short runs for races, with package search.
// It tries the scenario as it is, then each family of disturbances alone, and then random
// mixtures. Each kind of failure is shrunk to the fewest and mildest disturbances, the fewest
// agents and the shortest time that still show it, and is then checked on fresh seeds. Every
// choice comes from the seed, so the number of workers makes no difference.
package stress

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
)

// maxMixed is the most disturbances in one trial.
const maxMixed = 3

// defaultAgents is smaller than a run's, since a search gains more from many runs than from large ones.
const defaultAgents = "400"

// runError is the name of the failure of a run that ends with an error.
const runError = "error"

// A Search is a checked plan for a stress test.
type Search struct {
	// Workers is how many runs go at once.
	Workers int
	// OnProgress, if set, may be called from several goroutines at once.
	OnProgress func(share float64, detail string)

	compiler scenario.Compiler
	memory   *host.Budget
	base     scenario.Scenario // without the seed
	families []*family
	seed     uint64
	budget   int
	runs     atomic.Int64
	// raceShare is the part of the progress that the search for races takes: 0 if there is none, and
	// nearly all if onlyRaces says that no disturbances follow it.
	raceShare float64
	onlyRaces bool
	// work is the folder for the histories of failing runs.
	work string
}

// New checks a scenario and its bounds. It starts and writes nothing.
func New(given scenario.Scenario, compiler scenario.Compiler) (s *Search, err error) {
	index := compiler.Catalog.Describe()
	s = &Search{Workers: 1, compiler: compiler, memory: host.NewBudget(compiler.Memory)}
	if s.budget, err = scenario.Read(given, "budget", defaultBudget, func(text string) (int, error) { return spec.Int(text, 1, 1e6) }); err != nil {
		return nil, err
	}
	s.base = given.Anchored(index).With("budget").With("search").With("runs").With("vary")
	for _, v := range given.All("search") {
		if f, _ := parseFamily(v, index); f.key == "network" || f.key == "delivery" { // an error is reported below
			s.base = s.base.Default("engine", scenario.VirtualEngine)
		}
	}
	s.base = s.base.WithDefaultEngine(scheduler.Array)
	plan, err := compiler.Compile(s.base)
	if err != nil {
		return nil, err
	}
	if _, set := given.Get("agents"); !set && len(plan.Scenario.Inputs) == 0 && plan.Start.Total == 0 {
		if plan, err = compiler.Compile(s.base.With("agents", defaultAgents).With("seed", plan.Scenario.Text("seed"))); err != nil {
			return nil, err
		}
	}
	s.seed, s.base.Inputs = plan.Config.Seed, plan.Scenario.Inputs
	s.base = s.base.With("seed").With("agents", plan.Scenario.Text("agents")).With("time", plan.End.String())
	if _, set := s.base.Get("expect"); !set && len(plan.Config.Always)+len(plan.Config.Finally) == 0 {
		if plan.Band == nil && !plan.Model.IsClock {
			return nil, scenario.Badf("this protocol has no band and no clock, so there is nothing to expect of it: give --always EXPR, --finally EXPR or --band LO,HI")
		}
		s.base = s.base.With("expect", defaultExpectations(plan))
	}
	if hasShortRuns(plan) {
		s.raceShare, s.onlyRaces = 0.2, asksOnlyForRaces(given)
	}
	if s.onlyRaces {
		s.raceShare = 0.9
		return s, nil
	}
	bounds, chosen := given.All("search"), len(given.All("search")) > 0
	if !chosen {
		bounds = given.With("search", defaultSearch(plan.Config.Agents, plan.End.Float())...).All("search")
	}
	for _, v := range bounds {
		f, err := parseFamily(v, index)
		for _, level := range []float64{0, 1} {
			if err == nil {
				_, err = compiler.Compile(trial{s.base, []disturbance{f.extreme(level)}, s.seed}.scenario())
			}
		}
		if err == nil {
			s.families = append(s.families, &f)
		} else if chosen { // a default that does not suit the protocol is left out
			return nil, err
		}
	}
	return s, nil
}

// defaultExpectations are lenient, so that what breaks them is plainly a failure.
func defaultExpectations(plan *scenario.Plan) string {
	var all []string
	if plan.Band != nil {
		all = append(all, "share=0.5")
	}
	if plan.Model.IsClock {
		all = append(all, "no-stall=true")
	}
	return strings.Join(all, ",")
}

// Seed returns the seed of the whole search.
func (s *Search) Seed() uint64 { return s.seed }

// Scenario returns the scenario that repeats the search.
func (s *Search) Scenario() scenario.Scenario {
	var bounds []string
	for _, f := range s.families {
		bounds = append(bounds, f.spec.String())
	}
	return s.base.With("seed", strconv.FormatUint(s.seed, 10)).With("budget", strconv.Itoa(s.budget)).With("search", bounds...)
}

// seedFor returns seed number i for a purpose.
func (s *Search) seedFor(purpose string, i int) uint64 {
	return scenario.DeriveSeed(s.seed, fmt.Sprint(purpose, " ", i))
}

// trial returns trial number i, from 0.
func (s *Search) trial(i int) trial {
	t, rng := trial{base: s.base, seed: s.seedFor("run", i)}, random.New(s.seed, fmt.Sprint("trial ", i))
	if i == 0 || len(s.families) == 0 {
		return t
	}
	chosen := slices.Clone(s.families)
	random.Shuffle(&rng, chosen)
	if i <= len(s.families) {
		chosen = s.families[i-1 : i]
	}
	for _, f := range chosen[:min(len(chosen), 1+rng.IntN(maxMixed))] {
		// A run has one start and one scheduler.
		if f.key == "adversary" || f.key == "fault" || !slices.ContainsFunc(t.disturbances, func(d disturbance) bool { return d.key == f.key }) {
			t.disturbances = append(t.disturbances, f.draw(&rng))
		}
	}
	return t
}

// An outcome is what came of a trial.
type outcome struct {
	ran bool
	// invalid says why the trial's values do not go together, if they do not.
	invalid string
	// The verdicts, by what they say. Broken conditions come first, with names such as "always L >= 1".
	broken, held, notJudged []observe.Verdict
	// violation is nil unless a condition was broken.
	violation *results.Violation
	// history is the file of the run's history, if that was kept.
	history string
}

func (o outcome) breaks(name string) bool {
	return slices.ContainsFunc(o.broken, func(v observe.Verdict) bool { return v.Name == name })
}

// try runs a trial. Once ctx has ended, nothing is run and nothing breaks.
func (s *Search) try(ctx context.Context, t trial) outcome { return s.tryAndKeep(ctx, t, false) }

// tryAndKeep is try. If keep is set, it keeps the history of a run that fails.
func (s *Search) tryAndKeep(ctx context.Context, t trial, keep bool) outcome {
	plan, err := s.compiler.Compile(t.scenario())
	if err != nil {
		return outcome{ran: true, invalid: err.Error()}
	}
	release, err := s.memory.Reserve(ctx, plan.Bytes)
	if err != nil {
		return outcome{}
	}
	defer release()
	summary, history, err := s.measure(ctx, plan, keep)
	s.runs.Add(1)
	o := outcomeOf(ctx, summary, err)
	if len(o.broken) > 0 {
		o.history = history
	} else {
		discard(history)
	}
	return o
}

func outcomeOf(ctx context.Context, summary *results.Summary, err error) outcome {
	switch {
	case ctx.Err() != nil:
		return outcome{}
	case errors.Is(err, run.ErrStalled): // it would be the cause of whatever else broke
		return outcome{ran: true, broken: []observe.Verdict{{Name: "no-stall", Detail: err.Error()}}}
	case err != nil:
		return outcome{ran: true, broken: []observe.Verdict{{Name: runError, Detail: err.Error()}}}
	}
	return judge(summary)
}

// judge returns the outcome of a run that had no error.
func judge(summary *results.Summary) outcome {
	o := outcome{ran: true, violation: summary.Violation}
	if v := summary.Violation; v != nil {
		o.broken = append(o.broken, observe.Verdict{Name: v.Kind + " " + v.Condition, Detail: violationDetail(v)})
		for _, other := range v.Others {
			o.broken = append(o.broken, observe.Verdict{Name: v.Kind + " " + other, Detail: "at time " + v.Time.String()})
		}
	}
	for _, v := range summary.Expectations {
		switch {
		case v.Held:
			o.held = append(o.held, v)
		case v.NotJudged: // a trial that tests nothing is no finding
			o.notJudged = append(o.notJudged, v)
		default:
			o.broken = append(o.broken, v)
		}
	}
	return o
}

func violationDetail(v *results.Violation) string {
	parts := []string{"at time " + v.Time.String()}
	for _, f := range v.Values {
		parts = append(parts, f.Name+" = "+f.Text())
	}
	return strings.Join(parts, ", ")
}

// each calls do with the numbers below n, on all workers, and shows that as part of the progress.
func (s *Search) each(n int, what string, from, to float64, do func(i int)) {
	var group errgroup.Group
	var done atomic.Int64
	group.SetLimit(s.Workers)
	for i := range n {
		group.Go(func() error {
			do(i)
			if s.OnProgress != nil {
				k := done.Add(1)
				share := from + (to-from)*float64(k)/float64(n)
				s.OnProgress(s.raceShare+(1-s.raceShare)*share, fmt.Sprintf("%s: %d of %d", what, k, n))
			}
			return nil
		})
	}
	_ = group.Wait() // nothing in it fails
}

// explore runs the first so many trials.
func (s *Search) explore(ctx context.Context, trials int) []outcome {
	outcomes := make([]outcome, trials)
	s.each(trials, "searching", 0, 0.5, func(i int) {
		if ctx.Err() == nil {
			outcomes[i] = s.tryAndKeep(ctx, s.trial(i), true)
		}
	})
	return outcomes
}

// distinctFailures returns one case for each kind of failure, with no disturbance that it does not need.
// Two failures are of a kind if they break the same condition or expectation with the same families.
func (s *Search) distinctFailures(ctx context.Context, outcomes []outcome) (cases []*failure, left int) {
	var all []*failure
	for i, o := range outcomes {
		if len(o.broken) > 0 {
			all = append(all, &failure{search: s, trial: s.trial(i), number: i, name: o.broken[0].Name, violation: o.violation, history: o.history})
		}
	}
	slices.SortStableFunc(all, func(a, b *failure) int { return cmp.Compare(len(a.disturbances), len(b.disturbances)) })
	for _, f := range all {
		known := func(c *failure) bool { return outcomes[f.number].breaks(c.name) && f.includes(c.trial) }
		switch {
		case slices.ContainsFunc(cases, known):
		case len(cases) == maxFindings:
			left++
		default:
			f.drop(ctx)
			cases = append(cases, f)
		}
	}
	// A violation that needs no disturbance is a fault of the scenario itself, and comes first.
	isOwn := func(f *failure) bool { return f.violation != nil && len(f.disturbances) == 0 }
	own := slices.DeleteFunc(slices.Clone(cases), func(f *failure) bool { return !isOwn(f) })
	return append(own, slices.DeleteFunc(cases, isOwn)...), left
}
