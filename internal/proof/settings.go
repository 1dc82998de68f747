// Package proof is the work of "popemu check". It turns a scenario into a call of package check, and the
// result into words, files and a report.
package proof

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/check"
)

// A Proof is a checked scenario, ready to be proved.
type Proof struct {
	// Scenario has every setting that defines the check.
	Scenario scenario.Scenario
	// OnProgress, if set, is called a few times a second.
	OnProgress func(share float64, detail string)

	compiler scenario.Compiler
	// plan is that of a run of the smallest size. Its start is fresh if start is any.
	plan   *scenario.Plan
	start  catalog.Start
	config check.Config
}

// sharedKeys are the settings of a run that a check has too.
var sharedKeys = []string{"agents", "seed", "protocol", "start", "engine", "always", "finally", "out"}

// Takes reports whether a check has a setting.
func Takes(key scenario.Key) bool {
	return key.Command == "check" || slices.Contains(sharedKeys, key.Name)
}

// refusals says why a check cannot have a setting, and what to do.
var refusals = map[string]string{
	"scheduler": "check lets any two agents meet, in every order: leave this out, or use popemu run or stress",
	"adversary": "check tries churn at every moment: give --joins, --leaves or --crashes in place of this",
	"fault":     "check tries faults at every moment: give --races with --losses or --timeouts in place of this",
	"network":   "check tries every order of the messages: give --races, with --losses or --timeouts, in place of this",
	"delivery":  "check tries every order of the messages: give --races in place of this",
	"time":      "check follows runs of every length: leave this out; --max-configurations limits the work",
	"until":     "check follows every run for ever: leave this out, and say with --finally how runs must end",
	"expect":    "check judges no times: leave this out, and give --always or --finally",
	"vary":      "check has no grid: leave this out, and give a range of sizes, as in --agents 2..10",
}

// New checks a scenario and reads its input files. Every error is a scenario.Error.
func New(s scenario.Scenario, compiler scenario.Compiler) (*Proof, error) {
	for _, key := range scenario.Keys {
		if v, set := s.Get(key.Name); set && !Takes(key) && (key.Name != "scheduler" || v.Text != "uniform") {
			return nil, v.Errorf("%s", cmp.Or(refusals[key.Name], key.Name+" is about sampled runs, and check makes none: leave it out"))
		}
	}
	p := &Proof{compiler: compiler, config: check.Config{Memory: searchMemory(compiler.Memory)}}
	for _, step := range []func(scenario.Scenario) error{p.readBudgets, p.readEngine, p.readPopulation, p.checkTogether} {
		if err := step(s); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// searchMemory returns how much of the available memory the search may count on. The rest is for its tables
// while they grow, for the garbage of scripts, and for the report.
func searchMemory(available int64) int64 { return max(1, available/2) }

func (p *Proof) readBudgets(s scenario.Scenario) (err error) {
	c, configurations := &p.config, 0
	for _, number := range []struct {
		key         string
		to          *int
		least, most int
	}{
		{"joins", &c.Joins, 0, check.MaxBudget}, {"leaves", &c.Leaves, 0, check.MaxBudget}, {"crashes", &c.Crashes, 0, check.MaxBudget},
		{"races", &c.Races, 0, check.MaxRaces}, {"losses", &c.Losses, 0, check.MaxBudget}, {"timeouts", &c.Timeouts, 0, check.MaxBudget},
		{"max-grv", &c.MaxGRV, 1, agent.MaxGRV}, {"max-configurations", &configurations, 1, scheduler.MaxCounted},
	} {
		*number.to, err = scenario.Read(s, number.key, 0, func(text string) (int, error) { return spec.Int(text, number.least, number.most) })
		if err != nil {
			return err
		}
		if *number.to > 0 {
			p.Scenario = p.Scenario.With(number.key, strconv.Itoa(*number.to))
		}
	}
	c.MaxConfigurations = int64(configurations)
	if c.Exact, err = scenario.Read(s, "exact", false, spec.Bool); c.Exact {
		p.Scenario = p.Scenario.With("exact", "true")
	}
	return err
}

// readEngine takes the handshake from the engine, and refuses one that the check would not speak for.
func (p *Proof) readEngine(s scenario.Scenario) error {
	v, set := s.Get("engine")
	if !set {
		return nil
	}
	given, err := spec.Parse(v.Text)
	if err != nil {
		return v.Errorf("%w", err)
	}
	engine, _, err := p.compiler.Catalog.Engines.Build(given, v.Dir, catalog.NewSetup(p.compiler.Catalog, p.compiler.Access))
	switch {
	case err != nil:
		return v.Errorf("%w", err)
	case engine.Name != scheduler.Async && p.config.Races > 0:
		return v.Errorf("the %s engine has no races: leave out this or --races", engine.Name)
	case engine.Name != scheduler.Async:
		return nil
	case p.config.Races == 0:
		return v.Errorf("exchanges race on the async engine: say how many may be open at once, as in --races 2")
	}
	for _, a := range given.Args {
		if !strings.EqualFold(a.Key, "handshake") && !strings.EqualFold(a.Key, "clock") {
			return v.Errorf("check has no use for %s=: keep only handshake=, and give budgets with --races, --losses and --timeouts", a.Key)
		}
	}
	p.config.NoHandshake = engine.Async.NoHandshake
	p.Scenario = p.Scenario.With("engine", fmt.Sprintf("async:handshake=%t", !p.config.NoHandshake))
	return nil
}

// parseSizes reads N or A..B.
func parseSizes(text string) (sizes [2]int, err error) {
	least, most, isRange := strings.Cut(text, "..")
	if !isRange {
		most = least
	}
	var errs [2]error
	sizes[0], errs[0] = spec.Int(least, 1, check.MaxAgents)
	sizes[1], errs[1] = spec.Int(most, 1, check.MaxAgents)
	if errors.Join(errs[:]...) != nil || sizes[0] > sizes[1] {
		err = fmt.Errorf("%q is no size or range of sizes: give numbers from 1 to %d, the smaller first, as in 8 or 2..10", text, check.MaxAgents)
	}
	return sizes, err
}

// readPopulation compiles the protocol, the start and the conditions as for a run, at both ends of the range.
func (p *Proof) readPopulation(s scenario.Scenario) error {
	sizes, err := scenario.Read(s, "agents", [2]int{}, parseSizes)
	if err != nil {
		return err
	}
	asRun := s.Default("seed", "1").With("engine", string(scheduler.Array))
	start, _ := s.Get("start")
	given, err := spec.Parse(start.Text)
	isAny := err == nil && strings.EqualFold(given.Name, "any")
	if isAny {
		asRun = asRun.With("start")
	}
	agents, hasAgents := s.Get("agents")
	for _, n := range []int{sizes[1], sizes[0]} {
		if agents.Text = strconv.Itoa(n); hasAgents {
			asRun = asRun.WithValues("agents", agents)
		}
		if p.plan, err = p.compiler.Compile(asRun); err != nil {
			return err
		}
	}
	compiled := p.plan.Scenario
	if p.start = p.plan.Start; isAny {
		setup := catalog.NewSetup(p.compiler.Catalog, p.compiler.Access)
		setup.Model, setup.ForCheck = p.plan.Model, true
		if p.start, _, err = p.compiler.Catalog.Starts.Build(given, start.Dir, setup); err != nil {
			return start.Errorf("%w", err)
		}
		compiled = compiled.With("start", given.String())
	}
	if !hasAgents {
		if sizes = [2]int{p.start.Total, p.start.Total}; p.start.Total == 0 {
			return scenario.Badf("check needs the sizes to try: give a small number or a range, as in --agents 2..10")
		}
	}
	p.config.LeastAgents, p.config.MostAgents, p.config.Always, p.config.Finally = sizes[0], sizes[1], p.plan.Config.Always, p.plan.Config.Finally
	for _, key := range []string{"agents", "seed", "protocol", "start", "always", "finally"} {
		p.Scenario = p.Scenario.WithValues(key, compiled.All(key)...)
	}
	if sizes[0] < sizes[1] {
		p.Scenario = p.Scenario.With("agents", fmt.Sprintf("%d..%d", sizes[0], sizes[1]))
	}
	p.Scenario.Inputs = compiled.Inputs
	return nil
}

// checkTogether refuses settings that do not go together.
func (p *Proof) checkTogether(s scenario.Scenario) error {
	c := p.config
	for _, key := range []string{"losses", "timeouts"} {
		if v, _ := s.Get(key); p.Scenario.Text(key) != "" && c.Races == 0 {
			return v.Errorf("%s happen to single messages, which only --races follows: add --races 1, or more", key)
		}
	}
	for _, key := range []string{"joins", "leaves", "crashes", "races"} {
		if v, _ := s.Get(key); p.Scenario.Text(key) != "" && c.Exact {
			return v.Errorf("%s have no chances, so there are no exact answers with them: leave out this or --exact", key)
		}
	}
	switch start, _ := s.Get("start"); {
	case c.Exact && len(p.start.AnyOf) > 1:
		return start.Errorf("the answers of --exact depend on the start: give one, as in counts:A=6,B=4, or counts:A=60%%,B=40%% for a range")
	case c.MostAgents > check.MaxAgents:
		return start.Errorf("%d agents are too many to check: keep to %d, or use popemu run", c.MostAgents, check.MaxAgents)
	case len(c.Always)+len(c.Finally) == 0 && !c.Exact:
		return scenario.Badf("there is nothing to check: give a condition with --always or --finally, or ask for --exact")
	}
	return nil
}
