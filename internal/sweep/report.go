package sweep

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/internal/chart"
	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
)

// maxPanels bounds the points that are drawn over time, and maxRows those in the table.
const (
	maxPanels = 24
	maxRows   = 200
)

// pointResults holds the measurements of one point's finished runs, for the report.
type pointResults struct {
	example                                 *results.Summary // the first of them, or nil
	runs                                    int
	medians, convergence, errors, stopTimes []float64
}

func (runs store) readPoint(point int) (p pointResults) {
	for _, s := range runs.finished(point) {
		p.example, p.runs = cmp.Or(p.example, s), p.runs+1
		if hasAgents(s) {
			p.medians = append(p.medians, s.Outputs.Median)
		}
		if hasBand(s) && firstStay(s).Convergence != nil {
			p.convergence = append(p.convergence, firstStay(s).Convergence.Float())
		}
		if inBand(s) {
			p.errors = append(p.errors, s.Accuracy.MeanError)
		}
		if hasStopped(s) {
			p.stopTimes = append(p.stopTimes, s.Stop.Time.Float())
		}
	}
	return p
}

// Describe makes the report of a sweep's folder, whose tables have been written.
func Describe(dir string) (report.Section, error) {
	m, err := ReadManifest(dir)
	if err != nil {
		return report.Section{}, err
	}
	file, err := report.ReadFile(dir, results.ScenarioFile)
	if err != nil {
		return report.Section{}, err
	}
	runs, err := openStore(dir, m)
	if err != nil {
		return report.Section{}, err
	}
	points := make([]pointResults, len(m.Points))
	for point := range points {
		points[point] = runs.readPoint(point)
	}
	sum, _ := runs.summarise()
	s := report.Section{
		Title: "A sweep of " + results.Plural(len(m.Points), "point"), Sentences: sum.sentences(m), Warnings: sum.Warnings,
		Tables: []report.Table{m.table(points)}, Notes: m.Notes, Command: report.Repeat("sweep", file), Files: []report.File{file},
	}
	if m.Shard.Of > 0 {
		s.Command += " --shard " + m.Shard.String()
	}
	if sum.Finished == 0 {
		return s, nil
	}
	overTime, err := m.overTime(dir, points)
	s.Pictures = []report.Picture{{Name: "estimate", Figure: overTime}}
	if f, ok := m.againstSize("stopping time", points, func(p pointResults) []float64 { return p.stopTimes }); ok {
		s.Pictures = append(s.Pictures, report.Picture{Name: "stopping-time", Figure: f})
	}
	if f, ok := m.againstSize("convergence time", points, func(p pointResults) []float64 { return p.convergence }); ok && slices.Contains(m.Keys, "agents") {
		s.Pictures = append(s.Pictures, report.Picture{Name: "convergence", Figure: f})
	}
	return s, err
}

func (s *Summary) sentences(m Manifest) []string {
	what := fmt.Sprintf("%s at each of %s", results.Plural(m.Runs, "run"), results.Plural(len(m.Points), "point"))
	if len(m.Points) == 1 {
		what = results.Plural(m.Runs, "run") + " of one scenario"
	}
	if m.Shard.Of > 0 {
		what = fmt.Sprintf("shard %v of %s", m.Shard, what)
	}
	lines := []string{fmt.Sprintf("%s of %s are finished: %s, seed %d.", results.Count(s.Finished), results.Plural(s.Runs, "run"), what, m.Seed)}
	if s.Failed+s.Broken > 0 {
		lines = append(lines, fmt.Sprintf("%s failed, and %s missed an expectation.", results.Plural(s.Failed, "run"), results.Count(s.Broken)))
	}
	for _, f := range s.Failures {
		lines = append(lines, fmt.Sprintf("Run %d at %s (seed %d, in %s): %s", f.Run, cmp.Or(f.Point, "the only point"), f.Seed, f.Folder, f.Reason))
	}
	return lines
}

// spread writes the median of some values, and their range.
func spread(values []float64) string {
	if len(values) == 0 {
		return ""
	}
	text := results.Short(Median(values))
	if low, high := values[0], values[len(values)-1]; low != high {
		text += fmt.Sprintf(" (%s to %s)", results.Short(low), results.Short(high))
	}
	return text
}

func (m Manifest) table(points []pointResults) report.Table {
	rows := [][]string{append(slices.Clone(m.Keys), "runs", "final median", "convergence time", "distance from log2 n", "stopping time", "stopped")}
	for point, p := range points[:min(len(points), maxRows)] {
		stopped := ""
		if p.example != nil && p.example.Stop != nil {
			stopped = strconv.Itoa(len(p.stopTimes))
		}
		rows = append(rows, append(slices.Clone(m.Points[point].Values),
			strconv.Itoa(p.runs), spread(p.medians), spread(p.convergence), spread(p.errors), spread(p.stopTimes), stopped))
	}
	for c := len(rows[0]) - 1; c > len(m.Keys); c-- {
		if !slices.ContainsFunc(rows[1:], func(row []string) bool { return row[c] != "" }) {
			for r := range rows {
				rows[r] = slices.Delete(rows[r], c, c+1)
			}
		}
	}
	t := report.Table{Title: "The median run at each point, and the range", Rows: rows}
	if len(points) > maxRows {
		t.Title += fmt.Sprintf(" (the first %d points; %s has all)", maxRows, RunsFile)
	}
	return t
}

// Outlines returns each point's aggregate over time, for at most so many points.
func (m Manifest) Outlines(dir string, most int) ([][]results.Point, error) {
	outlines := make([]results.Outline, min(most, len(m.Points)))
	for i := range outlines {
		outlines[i].Limit = 2000
	}
	err := ReadAggregate(dir, m, func(point int, row results.Point) {
		if point < len(outlines) {
			outlines[point].Add(row)
		}
	})
	all := make([][]results.Point, len(outlines))
	for i := range outlines {
		all[i] = outlines[i].Points()
	}
	return all, err
}

func (m Manifest) overTime(dir string, points []pointResults) (chart.Figure, error) {
	outlines, err := m.Outlines(dir, maxPanels)
	f := chart.Figure{Title: "The least minimum, the median of medians and the greatest maximum of " + results.Plural(m.Runs, "run")}
	for point, outline := range outlines {
		if example := points[point].example; example != nil {
			panel := report.OutputPanel(outline, example.Protocol.Estimates, example.Events)
			panel.Title, f.Caption = m.Label(point), cmp.Or(f.Caption, example.Protocol.Note)
			if example.Protocol.Note != "" && example.Protocol.Note != f.Caption {
				f.Caption = "An estimate that is a maximum of many random draws is meant to lie some way above log2 n."
			}
			f.Panels = append(f.Panels, panel)
		}
	}
	if len(m.Points) > maxPanels {
		f.Caption = fmt.Sprintf("The first %d points; %s has all. %s", maxPanels, AggregateFile, f.Caption)
	}
	f.Grid()
	return f, err
}

// againstSize draws a measurement against n, with a line for each setting of the other keys.
func (m Manifest) againstSize(what string, points []pointResults, values func(pointResults) []float64) (chart.Figure, bool) {
	panel := chart.Panel{X: "agents", Y: what, LogX: true}
	order := make([]int, len(m.Points))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(m.Points[a].Agents, m.Points[b].Agents) })
	least, greatest := math.Inf(1), 0.0
	for _, point := range order {
		v := values(points[point])
		if len(v) == 0 {
			continue
		}
		others := slices.DeleteFunc(strings.Split(m.Label(point), ", "), func(s string) bool { return strings.HasPrefix(s, "agents=") })
		name := strings.Join(others, ", ")
		i := slices.IndexFunc(panel.Series, func(s chart.Series) bool { return s.Name == name })
		if i < 0 {
			i, panel.Series = len(panel.Series), append(panel.Series, chart.Series{Name: name, Style: chart.Dots, Colour: len(panel.Series)})
		}
		s, median := &panel.Series[i], Median(v)
		s.X, s.Y = append(s.X, float64(m.Points[point].Agents)), append(s.Y, median)
		s.Low, s.High = append(s.Low, v[0]), append(s.High, v[len(v)-1])
		least, greatest = min(least, median), max(greatest, median)
	}
	panel.LogY = least > 0 && greatest > 30*least
	return chart.Figure{
		Title: "The " + what + " against n", Panels: []chart.Panel{panel},
		Caption: "In parallel time. A dot is the median of the runs that got there, and its whiskers their range.",
	}, panel.Series != nil
}
