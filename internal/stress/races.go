package stress

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/popemu/popemu/internal/counterexample"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler/search"
)

const (
	defaultBudget = 100
	// cheapAgents is the largest fixed population that gets all short runs. Setting up a larger one takes most of the time.
	cheapAgents = 2000
	// seedsPerSize is how many seeds may fail to show a violation before a smaller population is given up.
	seedsPerSize = 8
)

// Races is what came of the short runs under delivery schedulers.
type Races struct {
	// Runs counts them up to the first that broke a condition, and Way names the kind of that one.
	Runs int    `json:"runs"`
	Way  string `json:"way,omitempty"`
	// ByChurnAlone counts those that a leave or a join broke by itself. They are no findings.
	ByChurnAlone int `json:"by_churn_alone"`
}

// hasShortRuns reports whether a plan is searched for races. A program that picks the pairs cannot be started so often.
func hasShortRuns(plan *scenario.Plan) bool {
	_, isProgram := plan.Config.Sampler.(io.Closer)
	return plan.Config.Async.Virtual && len(plan.Config.Always) > 0 && plan.Config.Agents >= 2 && !isProgram
}

// asksOnlyForRaces reports whether a scenario has nothing that would need the general disturbances. Those
// corrupt states and remove any agent, which breaks the conditions of correct protocols too.
func asksOnlyForRaces(s scenario.Scenario) bool {
	return !slices.ContainsFunc([]string{"search", "expect", "finally", "adversary", "fault"}, func(key string) bool { return len(s.All(key)) > 0 })
}

// searchRaces tries the short runs, and adds what it finds to the summary.
func (s *Search) searchRaces(ctx context.Context, folder *results.Folder, sum *Summary) error {
	base := trial{base: s.base, seed: s.seed}.scenario()
	plan, err := s.compiler.Compile(base)
	if err != nil {
		return err
	}
	subject, runs := counterexample.Subject(s.compiler, plan), s.budget*(search.DefaultRuns/defaultBudget)
	if subject.FixedSize && plan.Config.Agents > cheapAgents {
		runs = max(s.budget, runs/(plan.Config.Agents/cheapAgents))
	}
	result, err := subject.Search(ctx, search.Options{Runs: runs, OnRun: func(done int) {
		if s.OnProgress != nil && done%100 == 0 {
			s.OnProgress(s.raceShare*float64(done)/float64(runs), fmt.Sprintf("short runs: %d of %d", done, runs))
		}
	}})
	if err != nil && ctx.Err() == nil {
		return err
	}
	s.runs.Add(int64(result.Runs))
	sum.Races = &Races{Runs: result.Runs, Way: result.Way, ByChurnAlone: result.ByChurnAlone}
	if result.Counterexample == nil {
		return nil
	}
	found := Finding{Expectation: "always", File: findingName(0, "always") + counterexample.ScenarioExtension, Disturbances: []string{}}
	err = s.writeCounterexample(ctx, folder, &found, base, result.Counterexample)
	sum.Findings = append(sum.Findings, found)
	return err
}

// writeCounterexample writes the files of a finding, even if ctx has ended.
func (s *Search) writeCounterexample(ctx context.Context, folder *results.Folder, found *Finding, from scenario.Scenario, c *search.Counterexample) error {
	found.Condition, found.Schedule = c.Violation.Condition, found.name()+counterexample.ScheduleExtension
	found.Agents, found.Exchanges, found.Detail = c.Agents, c.Exchanges(), ""
	summary, err := counterexample.Write(context.WithoutCancel(ctx), s.compiler, from, c, folder.Path(found.name()), found.sentence())
	if err != nil {
		return err
	}
	if summary.Violation == nil {
		return fmt.Errorf("%s does not repeat the violation of %s", found.File, found.Condition)
	}
	found.Detail = violationDetail(summary.Violation)
	return nil
}

// A failingRun is a trial that breaks a condition, with the file of its history if it has one.
type failingRun struct {
	trial
	history string
}

// counterexample turns the failure into a schedule, from the smallest population in which that can be done.
func (f *failure) counterexample(ctx context.Context) (from scenario.Scenario, c *search.Counterexample, err error) {
	runs := []failingRun{{f.trial, f.history}}
	for smaller, fails := f.withHalfTheAgents(ctx, f.trial); fails; smaller, fails = f.withHalfTheAgents(ctx, smaller.trial) {
		runs = append(runs, smaller)
	}
	for _, r := range slices.Backward(runs) {
		from = r.scenario()
		if c, err = f.search.schedule(ctx, r); !errors.Is(err, search.ErrNoSchedule) {
			break
		}
	}
	return from, c, err
}

// withHalfTheAgents looks for such a run that fails too. One seed is enough, since one violation is a proof.
func (f *failure) withHalfTheAgents(ctx context.Context, t trial) (_ failingRun, fails bool) {
	agents, _ := strconv.ParseFloat(t.base.Text("agents"), 64)
	if agents <= 2 || setsPopulation(t.base) {
		return failingRun{}, false
	}
	t.base = t.base.With("agents", strconv.Itoa(int(math.Ceil(agents/2))))
	for i := range seedsPerSize {
		o := f.search.tryAndKeep(ctx, t, true)
		if len(o.broken) > 0 && o.broken[0].Name == f.name && len(o.violation.Steps) > 0 {
			return failingRun{t, o.history}, true
		}
		t.seed = f.search.seedFor("smaller", i)
	}
	return failingRun{}, false
}

func (s *Search) schedule(ctx context.Context, r failingRun) (*search.Counterexample, error) {
	plan, err := s.compiler.Compile(r.scenario())
	if err != nil {
		return nil, err
	}
	if r.history == "" {
		return counterexample.OfRun(ctx, s.compiler, plan, nil)
	}
	history, err := os.Open(r.history)
	if err != nil {
		return nil, err
	}
	c, err := counterexample.OfRun(ctx, s.compiler, plan, history)
	return c, cmp.Or(err, history.Close())
}

// setsPopulation reports whether a file other than the protocol's may set the number of agents.
func setsPopulation(s scenario.Scenario) bool {
	return len(s.Inputs) > len(s.Only("protocol").Inputs)
}

// sentences say what the short runs did.
func (r *Races) sentences(seed uint64) []string {
	runs := results.Plural(r.Runs, "short run")
	if r.Way != "" {
		return []string{fmt.Sprintf("Short run %s of the search for races (%s) broke a condition, seed %d.", results.Count(r.Runs), r.Way, seed)}
	}
	all := []string{fmt.Sprintf("The search for races found nothing in %s with reordered, lost and doubled messages, timeouts, pauses, crashes and joins, seed %d.", runs, seed)}
	if r.ByChurnAlone > 0 {
		all = append(all, fmt.Sprintf("In %s of them a leave or a join broke a condition by itself, which no protocol can prevent. "+
			"To make that a finding, add --search crash:rate=0.01..1,down=1 --search arrivals:rate=0.01..1.", results.Count(r.ByChurnAlone)))
	}
	return all
}
