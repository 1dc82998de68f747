package sweep

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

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
	type column struct {
		name string
		cell func(pointResults) string
	}
	var columns []column
	add := func(wanted bool, name string, cell func(pointResults) string) {
		if wanted {
			columns = append(columns, column{name, cell})
		}
	}
	anyPoint := func(has func(pointResults) bool) bool { return slices.ContainsFunc(points, has) }
	addTimes := func(verb, past string, times func(pointResults) sample) {
		add(true, "time to "+verb, func(p pointResults) string { return times(p).String() })
		add(anyPoint(func(p pointResults) bool { return times(p).exact() < len(times(p)) }), "runs that "+past, func(p pointResults) string { return reached(times(p)) })
	}
	add(true, "runs", func(p pointResults) string { return strconv.Itoa(p.runs) })
	add(len(points) > 1 && anyPoint(func(p pointResults) bool { return p.runsWith() > 0 }), "with a problem", func(p pointResults) string { return strconv.Itoa(p.runsWith()) })
	add(true, "final median", func(p pointResults) string { return p.medians.String() })
	for _, state := range states[:min(len(states), maxStateColumns)] {
		add(true, "final "+state, func(p pointResults) string { return p.finalCounts[state].String() })
	}
	addTimes("adapt", "adapted", func(p pointResults) sample { return p.adaptation })
	addTimes("converge", "converged", func(p pointResults) sample { return p.convergence })
	add(true, "off log2 n once in the band", func(p pointResults) string { return p.errors.String() })
	add(anyPoint(func(p pointResults) bool { return p.runsWith(farFromOthers, outsideBand) > 0 }), "off log2 n in the whole run", func(p pointResults) string { return p.distances.String() })
	addTimes("stop", "stopped", func(p pointResults) sample { return p.stopTimes })
	add(slices.Contains(m.Keys, "protocol"), "bits", func(p pointResults) string { return p.bits.String() })

	t := report.Table{Title: "The median run, and in brackets the range", Rows: [][]string{slices.Clone(m.Keys)}}
	for _, c := range columns {
		t.Rows[0] = append(t.Rows[0], c.name)
	}
	for point, p := range points[:min(len(points), maxRows)] {
		row := slices.Clone(m.Points[point].Values)
		for _, c := range columns {
			row = append(row, c.cell(p))
		}
		t.Rows = append(t.Rows, row)
	}
	if anyPoint(func(p pointResults) bool { return p.cut > 0 }) {
		t.Title += "; a run that a violation ended has no final values"
	}
	if len(points) > maxRows {
		t.Title += fmt.Sprintf(" (the first %d points; %s has all)", maxRows, RunsFile)
	}
	return withoutEmptyColumns(t, len(m.Keys))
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
	return fmt.Sprintf("%d of %d", times.exact(), len(times))
}

func percent(share float64) string { return results.Short(100*share) + "%" }

func (runs store) outcomeTable() report.Table {
	t := report.Table{Title: "How the runs ended", Rows: [][]string{append(slices.Clone(runs.Keys), "outcome", "runs", "share", "95% interval")}}
	t.Folded = true
	for point, p := range runs.Points {
		for _, c := range runs.outcomes(point) {
			// It adds to the other table only where some of the runs end in one state, whose name has no space.
			t.Folded = t.Folded && (c.runs == c.total || strings.Contains(c.outcome, " "))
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
