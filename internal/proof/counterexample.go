package proof

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/popemu/popemu/internal/counterexample"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler/check"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/search"
)

// The files of a counterexample, and the folder of their run.
const (
	counterexampleName = "counterexample"
	ScenarioFile       = counterexampleName + counterexample.ScenarioExtension
	scheduleFile       = counterexampleName + counterexample.ScheduleExtension
)

// A Counterexample is a check.Counterexample in words.
type Counterexample struct {
	Agents    int            `json:"agents"`
	Exchanges int            `json:"exchanges"`
	Losses    int            `json:"losses,omitempty"`
	Start     results.Fields `json:"start"`
	Last      results.Fields `json:"last"`
	// Violation has every step that changes something, if the counterexample is repeatable.
	Violation results.Violation `json:"violation"`
	// Repeatable says that a run of ScenarioFile was seen to break the condition. Otherwise WhyNot is set.
	Repeatable bool     `json:"repeatable"`
	WhyNot     string   `json:"why_not,omitempty"`
	Component  int      `json:"component,omitempty"`
	Within     []string `json:"within,omitempty"`
}

// saveCounterexample writes the files of a counterexample. Only a failure of the disk is an error.
func (p *Proof) saveCounterexample(ctx context.Context, found *check.Counterexample, dir string) (*Counterexample, error) {
	c := &Counterexample{
		Agents: found.Agents, Exchanges: found.Exchanges, Start: countsOf(found.Start), Last: countsOf(found.Last),
		Violation: *run.DescribeViolation(p.plan, found.Violation), Component: found.Component, Within: found.Within,
	}
	for _, step := range found.Steps {
		if step.Action == delivery.Lose {
			c.Losses++
		}
	}
	err := errors.New("its coins are so unlikely that no seed was found for them")
	if found.Repeatable {
		err = p.repeat(ctx, found, c, dir)
	}
	if c.Repeatable = err == nil; c.Repeatable || errors.Is(err, results.ErrCannotWrite) {
		return c, err
	}
	c.WhyNot = err.Error()
	return c, results.WriteText(filepath.Join(dir, scheduleFile), found.Schedule)
}

// repeat writes the scenario and the schedule, runs them, and gives c the steps of that run.
func (p *Proof) repeat(ctx context.Context, found *check.Counterexample, c *Counterexample, dir string) error {
	engine := fmt.Sprintf("%s,in-flight=%d,handshake=%t", scenario.VirtualEngine, max(1, p.config.Races), !p.config.NoHandshake)
	s := p.Scenario.With("agents", strconv.Itoa(found.Agents)).With("engine", engine).With("delivery", "random") // the schedule takes its place
	if p.start.AnyOf != nil {
		s = s.With("start", startInOrder(found.Start))
	}
	comment := fmt.Sprintf("With %s, the condition %s %s is broken.", counterexample.Size(c.Agents, c.Exchanges), c.Violation.Kind, c.Violation.Condition)
	steps := &search.Counterexample{Agents: found.Agents, Seed: p.plan.Config.Seed, Steps: found.Steps}
	summary, err := counterexample.WriteAs(ctx, p.compiler, s, steps, found.Schedule, filepath.Join(dir, counterexampleName), comment)
	if err != nil {
		return err
	}
	if v := summary.Violation; v == nil || v.Kind != c.Violation.Kind || v.Condition != c.Violation.Condition {
		return errors.New("a run of its steps does not break that condition")
	}
	c.Violation = *summary.Violation
	if s, err = scenario.Load(filepath.Join(dir, ScenarioFile)); err != nil {
		return err
	}
	plan, err := p.compiler.Compile(s)
	if err == nil {
		c.Violation.Steps, err = run.AllSteps(ctx, plan)
	}
	return err
}

// startInOrder returns a start that gives the agents the groups' states in the order of their IDs.
// The start counts would shuffle them.
func startInOrder(groups []check.Group) string {
	if len(groups) == 1 {
		return spec.Spec{Name: "counts"}.With(groups[0].Name, strconv.Itoa(groups[0].Count)).String()
	}
	start, next := spec.Spec{Name: "named"}, 0
	for _, g := range groups {
		ids := make([]string, g.Count)
		for i := range ids {
			ids[i] = strconv.Itoa(next + i)
		}
		next += g.Count
		start.Args = append(start.Args, spec.Arg{Key: g.Name, Value: strings.Join(ids, "/")})
	}
	return start.String()
}
