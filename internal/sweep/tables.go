package sweep

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
)

// These bound the report's tables. The CSV files have everything.
const (
	maxRows         = 200
	maxStateColumns = 8
)

// pointTable has a row for each point, and the columns that apply to any of them.
func (m Manifest) pointTable(points []pointResults, states []string) report.Table {
	states = states[:min(len(states), maxStateColumns)]
	header := append(slices.Clone(m.Keys), "runs", "broke a condition", "final median")
	for _, state := range states {
		header = append(header, "final "+state)
	}
	rows := [][]string{append(header, "adaptation time", "adapted", "convergence time", "converged", "distance from log2 n", "stopping time", "stopped", "bits")}
	hasBounds, hasCut := false, false
	for point, p := range points[:min(len(points), maxRows)] {
		row := append(slices.Clone(m.Points[point].Values), strconv.Itoa(p.runs), p.violatedCell(), p.medians.String())
		for _, state := range states {
			row = append(row, p.finalCounts[state].String())
		}
		if !slices.Contains(m.Keys, "protocol") { // bits matter where protocols are compared
			p.bits = nil
		}
		rows = append(rows, append(row, p.adaptation.String(), reached(p.adaptation), p.convergence.String(), reached(p.convergence),
			p.errors.String(), p.stopTimes.String(), reached(p.stopTimes), p.bits.String()))
		times := slices.Concat(p.adaptation, p.convergence, p.stopTimes)
		hasBounds = hasBounds || times.exact() < len(times)
		hasCut = hasCut || p.cut > 0
	}
	t := withoutEmptyColumns(report.Table{Title: "The median run at each point, and the range", Rows: rows}, len(m.Keys))
	if hasBounds {
		t.Title += "; ≥ marks a lower bound, from runs that did not get there"
	}
	if hasCut {
		t.Title += "; a run that a violation ended has no final values"
	}
	if len(points) > maxRows {
		t.Title += fmt.Sprintf(" (the first %d points; %s has all)", maxRows, RunsFile)
	}
	return t
}

// violatedCell is empty for runs with no conditions.
func (p pointResults) violatedCell() string {
	if p.example == nil || p.example.Conditions == nil {
		return ""
	}
	return strconv.Itoa(p.violated)
}

// withoutEmptyColumns removes those after a given one that have nothing but their header.
func withoutEmptyColumns(t report.Table, after int) report.Table {
	for c := len(t.Rows[0]) - 1; c > after; c-- {
		if !slices.ContainsFunc(t.Rows[1:], func(row []string) bool { return row[c] != "" }) {
			for r := range t.Rows {
				t.Rows[r] = slices.Delete(t.Rows[r], c, c+1)
			}
		}
	}
	return t
}

// reached writes how many runs got to what a sample of times waits for.
func reached(times sample) string {
	if len(times) == 0 {
		return ""
	}
	return strconv.Itoa(times.exact())
}

func percent(share float64) string { return results.Short(100*share) + "%" }

func (runs store) outcomeTable() report.Table {
	t := report.Table{Title: "How the runs ended", Rows: [][]string{append(slices.Clone(runs.Keys), "outcome", "runs", "share", "95% interval")}}
	for point, p := range runs.Points {
		for _, c := range runs.outcomes(point) {
			if len(t.Rows) > maxRows {
				t.Title += fmt.Sprintf(" (the first %d rows; %s has all)", maxRows, OutcomesFile)
				return t
			}
			low, high := c.interval()
			t.Rows = append(t.Rows, append(slices.Clone(p.Values), c.outcome, strconv.Itoa(c.runs), percent(c.share()), percent(low)+" to "+percent(high)))
		}
	}
	return t
}
