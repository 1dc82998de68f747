package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/results"
)

// runVerdict says what went wrong in a run or, if nothing did, how it came out.
func runVerdict(s *results.Summary) Verdict {
	if found := failures(s); found != nil {
		return Verdict{Text: strings.Join(found, " "), Failed: true}
	}
	if !s.Complete {
		return Verdict{Text: fmt.Sprintf("The run was cut short at time %s.", shortTime(s.Time))}
	}
	if s.Schedule != nil {
		return Verdict{Text: strings.Join(s.ScheduleSentences(), " ")}
	}
	var held string
	if conditions := s.Conditions.List(); conditions != nil {
		held = "Every condition held: " + strings.Join(conditions, "; ") + ". "
	}
	if len(s.Expectations) == 0 && held != "" {
		return Verdict{Text: held + outcome(s)}
	}
	if len(s.Expectations) == 0 {
		return Verdict{Text: outcome(s) + " No expectations were given."}
	}
	var names []string
	for _, v := range s.Expectations {
		names = append(names, v.Name)
	}
	return Verdict{Text: held + "Every expectation held: " + strings.Join(names, ", ") + "."}
}

// failures has a sentence for a violation, for an error, for each expectation that did not hold, and for a stall.
func failures(s *results.Summary) []string {
	var found []string
	if s.Violation != nil {
		found = append(found, s.Violation.Sentence())
	}
	if s.Error != "" {
		found = append(found, "The run FAILED: "+s.Error+".")
	}
	stallNamed := false
	for _, v := range s.Broken() {
		what := "FAILED"
		if v.NotJudged {
			what = "was NOT JUDGED"
		}
		found = append(found, fmt.Sprintf("Expectation %s %s: %s.", v.Name, what, v.Detail))
		stallNamed = stallNamed || v.Name == "no-stall"
	}
	if s.Clock != nil && len(s.Clock.Stalls) > 0 && !stallNamed {
		found = append(found, fmt.Sprintf("The clock STALLED at time %s.", shortTime(s.Clock.Stalls[0].From)))
	}
	return found
}

// outcome says in one sentence how a complete run ended.
func outcome(s *results.Summary) string {
	switch {
	case s.Stop != nil && s.Stop.Reached:
		return fmt.Sprintf("The condition %q held at time %s.", s.Stop.Condition, shortTime(s.Time))
	case s.Stop != nil:
		return fmt.Sprintf("The condition %q never held.", s.Stop.Condition)
	case s.Outputs == nil:
		return "No agents are left."
	case s.States != nil:
		commonest := slices.MaxFunc(s.States, func(a, b results.StateCount) int { return a.Agents - b.Agents })
		return fmt.Sprintf("The commonest state at the end is %s, with %s of %s.", commonest.Name, results.Count(commonest.Agents), results.Plural(s.Agents, "agent"))
	case s.Accuracy == nil:
		return fmt.Sprintf("The median output ends at %s.", results.Short(s.Outputs.Median))
	}
	logN, median, where := math.Log2(float64(s.Agents)), s.Outputs.Median, "inside"
	low, high := logN+s.Accuracy.Band.Low, logN+s.Accuracy.Band.High
	if median < low || median > high {
		where = "outside"
	}
	return fmt.Sprintf("The median estimate ends at %s, %s the tight band of %s to %s.", results.Short(median), where, results.Short(low), results.Short(high))
}
