package report

import (
	"slices"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/scheduler/observe"
)

// notApplicable fills a cell whose question does not arise.
const notApplicable = "–"

func shortTime(t parallel.Time) string { return results.Short(t.Float()) }

// eventTables tell how the median, and then all agents, followed the start and each event.
func eventTables(epochs []observe.Epoch) []Table {
	if len(epochs) == 0 {
		return nil
	}
	median := Table{Title: "The median after each event, in units of time", Rows: [][]string{
		{"Event", "At time", "Change in log2 n", "Made half of it after", "In the tight band after", "Stayed for", "Last entered it after"},
	}}
	all := Table{Title: "All agents after each event, in units of time", Rows: [][]string{
		{"Event", "At time", "In the tight band after", "Stayed for", "Last entered it after"},
	}}
	paper := Table{Title: "All agents and the paper's band, in units of time", Rows: [][]string{
		{"Event", "At time", "In the paper's band after", "Stayed for", "Last entered it after"},
	}}
	for _, e := range epochs {
		event := []string{e.Event, shortTime(e.From)}
		median.Rows = append(median.Rows, slices.Concat(event, adaptationCells(e.Adaptation), stayCells(e.Median)))
		all.Rows = append(all.Rows, slices.Concat(event, stayCells(e.Tight)))
		if e.Paper != nil {
			paper.Rows = append(paper.Rows, slices.Concat(event, stayCells(*e.Paper)))
		}
	}
	if len(paper.Rows) == 1 {
		return []Table{median, all}
	}
	return []Table{median, all, paper}
}

// adaptationCells returns the change in log2 n, and the time until the median had made half of it.
func adaptationCells(a *observe.Adaptation) []string {
	if a == nil {
		return []string{notApplicable, notApplicable}
	}
	change := results.Short(a.Change)
	if a.Change > 0 {
		change = "+" + change
	}
	if a.Time == nil {
		return []string{change, "never"}
	}
	return []string{change, shortTime(*a.Time)}
}

// stayCells returns the convergence time, the holding time and the time of the last entry.
func stayCells(s observe.Stay) []string {
	if s.NotJudged {
		return []string{"not judged", notApplicable, notApplicable}
	}
	if s.Convergence == nil {
		return []string{"never", notApplicable, notApplicable}
	}
	holding, settled := shortTime(*s.Holding), "ended outside"
	if s.AtLeast {
		holding = "at least " + holding
	}
	if s.Settled != nil {
		settled = shortTime(*s.Settled)
	}
	return []string{shortTime(*s.Convergence), holding, settled}
}
