package results

import "fmt"

// A Schedule says what became of the steps of a run under a schedule file.
type Schedule struct {
	Steps int `json:"steps"`
	// Skipped counts the steps that could not happen, and Remaining those that the run did not reach.
	Skipped   int `json:"skipped"`
	Remaining int `json:"remaining"`
	// Finished says that the run went on until no step was left and the open exchanges had ended.
	Finished bool `json:"finished"`
}

// ScheduleSentences says how many steps of a schedule were skipped and, if so, that it breaks no condition.
func (s *Summary) ScheduleSentences() []string {
	c := s.Schedule
	if c == nil {
		return nil
	}
	text := fmt.Sprintf("Of the schedule's %s, %s taken and %s skipped", Plural(c.Steps, "step"), countWas(c.Steps-c.Skipped-c.Remaining), Count(c.Skipped))
	if c.Skipped > 0 {
		text += " as impossible in this run"
	}
	if c.Remaining > 0 {
		text += fmt.Sprintf("; %s not reached", countWas(c.Remaining))
	}
	lines := []string{text + "."}
	if c.Finished && s.Complete && s.Violation == nil && s.Conditions != nil && s.Conditions.Always != nil {
		lines = append(lines, "The schedule breaks no condition: if it is a counterexample's, the violation is gone.")
	}
	return lines
}

// scheduledExchanges leaves out how long the exchanges took, which a schedule does not say.
func (s *Summary) scheduledExchanges() []string {
	if s.Exchanges == nil {
		return nil
	}
	untimed := *s.Exchanges
	untimed.Latency = nil
	return exchanges(&untimed, s.Messages)
}

func countWas(n int) string {
	if n == 1 {
		return "1 was"
	}
	return Count(n) + " were"
}
