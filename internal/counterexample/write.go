package counterexample

import (
	"context"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler/search"
)

// The extensions of a counterexample's two files.
const (
	ScenarioExtension = ".yaml"
	ScheduleExtension = ".schedule"
)

// Write saves a counterexample as path.yaml and path.schedule, runs it into the folder path, and returns that
// run's summary. The scenario gives the protocol, the start, the conditions and the engine's limits and
// handshake. The schedule takes the place of all else. The steps may break an always or a finally condition,
// and c needs no Violation. The comment opens the scenario file.
func Write(ctx context.Context, compiler scenario.Compiler, s scenario.Scenario, c *search.Counterexample, path, comment string) (*results.Summary, error) {
	return WriteAs(ctx, compiler, s, c, "", path, comment)
}

// WriteAs is Write with the text of the schedule file, unless that is empty.
func WriteAs(ctx context.Context, compiler scenario.Compiler, s scenario.Scenario, c *search.Counterexample, text, path, comment string) (*results.Summary, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	plan, err := compiler.Compile(s)
	if err != nil {
		return nil, err
	}
	subject := Subject(compiler, plan)
	if text == "" {
		if text, err = subject.Text(ctx, c); err != nil {
			return nil, err
		}
	}
	if err := results.WriteText(path+ScheduleExtension, text); err != nil {
		return nil, err
	}
	small := scheduled(s.Anchored(compiler.Catalog.Describe()), plan, c, path+ScheduleExtension)
	if always, _ := subject.Replay(ctx, c); always != nil { // under a fix, so short a run would not reach its goal
		small = small.With("finally")
	}
	if plan, err = compiler.Compile(small); err != nil {
		return nil, err
	}
	// The hashes of the inputs are left out, since the protocol is there to be mended and the schedule to be edited.
	small.Inputs = plan.Scenario.Inputs
	settings, _, _ := strings.Cut(small.YAML(filepath.Dir(path)), "\ninputs:\n")
	if err := results.WriteText(path+ScenarioExtension, fmt.Sprintf("# %s\n%s\n", strings.Join(strings.Fields(comment), " "), settings)); err != nil {
		return nil, err
	}
	r, err := run.Begin(plan, run.Options{Dir: path})
	if err != nil {
		return nil, err
	}
	return r.Complete(ctx)
}

// scheduled returns the scenario that follows a schedule file.
func scheduled(given scenario.Scenario, plan *scenario.Plan, c *search.Counterexample, file string) (s scenario.Scenario) {
	for _, key := range []string{"protocol", "start", "always", "finally"} {
		s = s.WithValues(key, given.All(key)...)
	}
	if plan.IDs != nil { // its file names the agents
		s = s.WithValues("scheduler", given.All("scheduler")...)
	}
	return s.With("agents", strconv.Itoa(c.Agents)).With("seed", strconv.FormatUint(c.Seed, 10)).
		With("engine", engineSpec(engineOptions(plan))).With("delivery", "schedule:file="+spec.Quote(file))
}

// Size says how large a counterexample is, as in "2 agents and 3 exchanges".
func Size(agents, exchanges int) string {
	return results.Plural(agents, "agent") + " and " + results.Plural(exchanges, "exchange")
}
