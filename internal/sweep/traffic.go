package sweep

import (
	"slices"

	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/spec"
)

// This file has what a sweep shows of runs on a network or the virtual clock.

func hasTraffic(s summary) bool { return s.Exchanges != nil && s.Exchanges.Seconds > 0 }

// trafficColumns end the rows of runs.csv, if any run has traffic.
var trafficColumns = []string{
	"seconds", "unit_seconds", "adaptation_seconds", "messages_per_agent_second", "bytes_per_agent_second",
	"introduced", "completed", "timed_out", "busy", "stale",
}

func trafficCells(s summary) []string {
	if !s.Complete || !hasTraffic(s) {
		return make([]string, len(trafficColumns))
	}
	e, adaptation := s.Exchanges, ""
	if adaptationTime(s) != "" {
		adaptation = spec.Format(s.Convergence[lastAdaptation(s)].Adaptation.Time.Float() * s.UnitSeconds())
	}
	return []string{
		spec.Format(e.Seconds), spec.Format(s.UnitSeconds()), adaptation, spec.Format(e.MessagesPerAgentSecond), spec.Format(e.BytesPerAgentSecond),
		formatUint(e.Introduced), formatUint(e.Completed), formatUint(e.TimedOut), formatUint(e.Busy), formatUint(e.Stale),
	}
}

var trafficMeasures = [...]struct {
	name string
	of   func(summary) float64
}{
	{"seconds a unit", summary.UnitSeconds},
	{"messages", func(s summary) float64 { return s.Exchanges.MessagesPerAgentSecond }},
	{"bytes", func(s summary) float64 { return s.Exchanges.BytesPerAgentSecond }},
	{"timed out (%)", func(s summary) float64 {
		return 100 * float64(s.Exchanges.TimedOut) / float64(max(s.Exchanges.Introduced, 1))
	}},
}

// traffic has a sample for each of trafficMeasures.
type traffic [len(trafficMeasures)]sample

func (t *traffic) add(s summary) {
	if !hasTraffic(s) {
		return
	}
	for i, measure := range trafficMeasures {
		t[i] = append(t[i], measurement{value: measure.of(s)})
	}
}

// describeTraffic adds a table to a report, if some runs have traffic.
func (m Manifest) describeTraffic(s *report.Section, points []pointResults) {
	table := report.Table{Title: "What an agent sends in a second: the median run, and in brackets the range", Folded: true, Rows: [][]string{slices.Clone(m.Keys)}}
	for _, measure := range trafficMeasures {
		table.Rows[0] = append(table.Rows[0], measure.name)
	}
	for point := range points[:min(len(points), maxRows)] {
		if t := &points[point].traffic; len(t[0]) > 0 {
			row := slices.Clone(m.Points[point].Values)
			for _, measured := range t {
				row = append(row, measured.String())
			}
			table.Rows = append(table.Rows, row)
		}
	}
	if len(table.Rows) > 1 {
		s.Tables = append(s.Tables, table)
	}
}
