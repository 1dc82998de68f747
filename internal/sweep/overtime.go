package sweep

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/chart"
	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
)

// outlineLimit is the most points of a curve that are drawn.
const outlineLimit = 2000

// Outlines returns each point's aggregate over time, for at most so many points.
func (m Manifest) Outlines(dir string, most int) ([][]results.Point, error) {
	points := make([]int, min(most, len(m.Points)))
	for i := range points {
		points[i] = i
	}
	return m.outlinesOf(dir, points)
}

// outlinesOf returns the aggregate over time for each of the given points.
func (m Manifest) outlinesOf(dir string, points []int) ([][]results.Point, error) {
	outlines := map[int]*results.Outline{}
	for _, point := range points {
		outlines[point] = &results.Outline{Limit: outlineLimit}
	}
	err := ReadAggregate(dir, m, func(point int, row results.Point) {
		if outline := outlines[point]; outline != nil {
			outline.Add(row)
		}
	})
	all := make([][]results.Point, len(points))
	for i, point := range points {
		all[i] = outlines[point].Points()
	}
	return all, err
}

// cellOutlines returns the aggregate over time for each cell of the grid, with a count for each
// of the given states.
func (runs store) cellOutlines(cells []int, points []pointResults, states []string) ([][]results.Point, error) {
	saved, err := aggregatedStates(runs.dir)
	if err != nil {
		return nil, err
	}
	if slices.Equal(saved, states) {
		return runs.outlinesOf(runs.dir, cells)
	}
	// The file is by an older version, which did not aggregate the states.
	all := make([][]results.Point, len(cells))
	for i, point := range cells {
		if point == blank || points[point].example == nil {
			continue
		}
		outline, own := results.Outline{Limit: outlineLimit}, stateNames(points[point].example)
		err := runs.aggregates(point, func(a aggregate) error {
			a.States = rearranged(a.States, own, states)
			outline.Add(a.Point)
			return nil
		})
		if err != nil {
			return nil, err
		}
		all[i] = outline.Points()
	}
	return all, nil
}

// overTime draws the aggregate, with a panel for each point, and the population if it changes.
func (runs store) overTime(points []pointResults, states []string, protocol string) ([]report.Picture, error) {
	cells, columns := runs.layout()
	outlines, err := runs.cellOutlines(cells, points, states)
	if err != nil {
		return nil, err
	}
	population := runs.populationFigure(cells, outlines, points)
	f := chart.Figure{Columns: columns, Panels: make([]chart.Panel, len(cells)), SharedX: true}
	asShares := sizesDiffer(outlines)
	var withStates, withOutputs bool
	var note string
	for i, point := range cells {
		if point == blank || points[point].example == nil {
			continue
		}
		example := points[point].example
		if points[point].hasStates() {
			withStates = true
			f.Panels[i] = statePanel(states, outlines[i], example, asShares)
		} else {
			withOutputs = true
			f.Panels[i] = report.OutputPanel(outlines[i], example.Protocol.Estimates, example.Events)
			worst, err := runs.farthestRun(points[point])
			if err != nil {
				return nil, err
			}
			f.Panels[i].Series = append(f.Panels[i].Series, worst...)
		}
		f.Panels[i].Title = runs.Label(point)
		note = cmp.Or(note, example.Protocol.Note)
		if example.Protocol.Note != "" && example.Protocol.Note != note {
			note = "An estimate that is a maximum of many random draws is meant to lie some way above log2 n."
		}
	}
	f.SharedY = !withStates || !withOutputs // counts and outputs have no common scale

	var subjects, caption []string
	if drawn := slices.DeleteFunc(slices.Clone(cells), func(point int) bool { return point == blank }); len(drawn) < len(points) {
		caption = append(caption, fmt.Sprintf("%d of the %d points; %s has all.", len(drawn), len(points), AggregateFile))
	}
	if withOutputs {
		subjects = append(subjects, "outputs")
		caption = append(caption, "The minimum and the maximum are those of all runs, and the median and the percentiles are medians over the runs.")
	}
	if withStates {
		subjects = append(subjects, "states")
		caption = append(caption, "A state's line is its mean over the runs. A run that has stopped counts with its final states.")
	}
	if slices.ContainsFunc(points, func(p pointResults) bool { return p.cut > 0 }) {
		caption = append(caption, "A run that a violation ended counts only until then, so later times show only the runs that had broken nothing.")
	}
	f.Title = protocol + ": the " + strings.Join(subjects, " and the ") + " in " + results.Plural(runs.Runs, "run")
	f.Caption = strings.TrimSpace(strings.Join(append(caption, note), " "))
	pictures := []report.Picture{{Name: "estimate", Figure: f}}
	if population.Panels != nil {
		pictures = append(pictures, report.Picture{Name: "population", Figure: population})
	}
	return pictures, nil
}

// farthestRun draws the median of the run that is farthest from a point's others, if any is far.
func (runs store) farthestRun(p pointResults) ([]chart.Series, error) {
	j := slices.MaxFunc(p.judged, func(a, b *judgedRun) int { return cmp.Compare(a.size, b.size) })
	if !j.has(farFromOthers) {
		return nil, nil
	}
	outline, line := results.Outline{Limit: outlineLimit}, chart.Series{Name: "median of the farthest run", Colour: 1}
	err := runs.series(j.Ref, outline.Add)
	for _, p := range outline.Points() {
		line.X, line.Y = append(line.X, p.Time), append(line.Y, p.Median)
	}
	return []chart.Series{line}, err
}

// populationFigure has a panel for each population that changes. Points with the same one share a panel.
func (m Manifest) populationFigure(cells []int, outlines [][]results.Point, points []pointResults) chart.Figure {
	f := chart.Figure{Title: "The population", Caption: "The median over the runs.", SharedX: true}
	var sharing [][]int
	for i, point := range cells {
		line := report.Population("", chart.Black, outlines[i])
		if point == blank || points[point].example == nil || !report.Changes(line) {
			continue
		}
		panel := slices.IndexFunc(f.Panels, func(p chart.Panel) bool { return report.SameLine(p.Series[0], line) })
		if panel < 0 {
			panel, sharing = len(f.Panels), append(sharing, nil)
			f.Panels = append(f.Panels, chart.Panel{X: points[point].example.Protocol.TimeName(), Y: "agents", Series: []chart.Series{line}})
		}
		sharing[panel] = append(sharing[panel], point)
	}
	for panel, group := range sharing {
		f.Panels[panel].Title = m.commonLabel(group)
	}
	f.Grid()
	return f
}

// commonLabel names some points by the values that they all have.
func (m Manifest) commonLabel(points []int) string {
	var keys, values []string
	for k, value := range m.Points[points[0]].Values {
		if !slices.ContainsFunc(points, func(point int) bool { return m.Points[point].Values[k] != value }) {
			keys, values = append(keys, m.Keys[k]), append(values, value)
		}
	}
	return label(keys, values)
}

// sizesDiffer reports whether the populations differ too much for counts on one scale.
func sizesDiffer(outlines [][]results.Point) bool {
	least, greatest := math.Inf(1), 0.0
	for _, p := range slices.Concat(outlines...) {
		least, greatest = min(least, p.Agents), max(greatest, p.Agents)
	}
	return greatest > 2*least
}

// statePanel draws those of the sweep's states that a point has, each in the colour that it has
// in every panel. It overwrites the outline.
func statePanel(states []string, outline []results.Point, example *results.Summary, asShares bool) chart.Panel {
	if asShares {
		for i := range outline {
			outline[i].Agents, outline[i].States = 100, percentages(outline[i].States)
		}
	}
	panel, own := report.StatePanel(states, outline, example), stateNames(example)
	panel.Series = slices.DeleteFunc(panel.Series, func(s chart.Series) bool { return !slices.Contains(own, s.Name) })
	if asShares {
		panel.Y = "% of the agents"
	}
	return panel
}

// percentages returns each count as a percentage of all that are not NaN.
func percentages(counts []float64) []float64 {
	total := 0.0
	for _, count := range counts {
		if !math.IsNaN(count) {
			total += count
		}
	}
	shares := make([]float64, len(counts))
	for i, count := range counts {
		shares[i] = 100 * count / total
	}
	return shares
}
