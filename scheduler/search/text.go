package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/delivery"
)

// Text returns a counterexample as a schedule file. Comments say what each step changes, and which steps
// follow when the open exchanges end in order. The steps may also break one of Config.Finally.
func (s *Subject) Text(ctx context.Context, c *Counterexample) (string, error) {
	describe := s.Describe
	lines := make([]line, 0, len(c.Steps))
	for _, step := range c.Steps {
		lines = append(lines, line{step: step.String()})
	}
	schedule, current, written := &delivery.Schedule{Steps: c.Steps}, -1, 0
	config := s.config(c.Agents, c.Seed, schedule)
	config.Finally = s.Config.Finally
	config.Async.OnStep = func(step delivery.Step) {
		switch taken := len(c.Steps) - schedule.Remaining(); {
		case taken-schedule.Skipped() > written:
			current, written = taken-1, taken-schedule.Skipped()
		case schedule.Remaining() == 0:
			lines, current = append(lines, line{step: "# then " + step.String()}), len(lines)
		}
	}
	config.OnRecord = func(r scheduler.Record) {
		if !slices.Equal(r.Before, r.After) {
			lines[current].add("agent %d sees %s, and goes from %s to %s", r.Agent, describe(r.Seen), describe(r.Before), describe(r.After))
		}
	}
	config.OnChange = func(change scheduler.Change) { lines[current].add("with %s", describe(change.State)) }
	sim, err := s.New(config)
	if err != nil {
		return "", err
	}
	if describe == nil {
		describe = sim.FormatState
	}
	if err = sim.RunUntil(ctx, end); err == nil && sim.Violation() == nil {
		err = cmp.Or(sim.Settle(), sim.JudgeFinally())
	}
	if err := cmp.Or(err, sim.Close()); err != nil {
		return "", err
	}
	v := sim.Violation()
	if v == nil {
		return "", errors.New("the steps break no condition")
	}
	var b strings.Builder
	fmt.Fprintf(&b, "%s\n# The start is that of %d agents and the seed %d.\n", delivery.Header, c.Agents, c.Seed)
	for _, l := range lines {
		b.WriteString(l.String() + "\n")
	}
	var values []string
	for _, r := range v.Values {
		values = append(values, r.Name+" = "+cmp.Or(r.Text, fmt.Sprint(r.Value)))
	}
	fmt.Fprintf(&b, "# This breaks the condition %s.\n", oneLine(strings.Join(append([]string{v.Condition}, values...), ", ")))
	return b.String(), nil
}

type line struct {
	step    string
	changes []string
}

func (l *line) add(format string, args ...any) {
	l.changes = append(l.changes, fmt.Sprintf(format, args...))
}

func (l *line) String() string {
	if l.changes == nil {
		return l.step
	}
	return fmt.Sprintf("%-26s # %s", l.step, oneLine(strings.Join(l.changes, "; ")))
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }
