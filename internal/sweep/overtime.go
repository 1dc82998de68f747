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

// overTime draws the aggregate, with a panel for each point.
func (runs store) overTime(points []pointResults, states []string) (chart.Figure, error) {
	cells, columns := runs.layout()
	outlines, err := runs.cellOutlines(cells, points, states)
	if err != nil {
		return chart.Figure{}, err
	}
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
	f.Title = "The " + strings.Join(subjects, " and the ") + " in " + results.Plural(runs.Runs, "run")
	f.Caption = strings.TrimSpace(strings.Join(append(caption, note), " "))
	return f, nil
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
