package reproduce

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/popemu/popemu/internal/chart"
	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/internal/sweep"
)

// settledAfter is the time from which figure 2 counts. The start is long over by then.
const settledAfter = 200

// A figure is a picture and the numbers in it.
type figure struct {
	report.Picture
	rows [][]string
}

// figures returns those whose experiments have run.
func (saved savedResults) figures() ([]figure, error) {
	var all []figure
	var errs []error
	add := func(f figure, err error) {
		errs = append(errs, err)
		if len(f.Figure.Panels) > 0 {
			all = append(all, f)
		}
	}
	if saved.Settings.wants("figures") {
		// The paper's first figure is of its largest size, over all 5000 units.
		long := slices.DeleteFunc(saved.of(fresh), func(s series) bool { return s.Points[0].End.Float() < 5000 })
		add(overTime("figure-1-estimate", "The size estimate over time", long[max(0, len(long)-1):]))
		add(relativeError(saved.of(fresh)))
		add(overTime("figure-3-cut", fmt.Sprintf("All but %d agents are removed at time %d", cutTo, cutAt), saved.of(cut)))
		add(overTime("figure-4-inflated", fmt.Sprintf("Every agent starts with an estimate of %d", startEstimate), saved.of(inflated)))
	}
	add(overTime("figure-5-protocols", fmt.Sprintf("Three protocols, cut to %d agents at time %d", comparisonCutTo, comparisonCutAt), saved.of(rivalCut)))
	return all, cmp.Or(errs...)
}

func cell(x float64) string {
	if math.IsNaN(x) {
		return ""
	}
	return spec.Format(x)
}

// overTime has a panel for each point of each series.
func overTime(name, title string, all []series) (figure, error) {
	f := figure{rows: [][]string{{"protocol", "agents", "time", "population", "min", "median", "max"}}}
	f.Name, f.Figure.Title, f.Figure.SharedY = name, title, true
	for _, s := range all {
		outlines, err := s.Outlines(s.dir, len(s.Points))
		if err != nil {
			return f, err
		}
		names := make([]string, len(outlines))
		for point, outline := range outlines {
			runs := s.summaries[point]
			if len(runs) == 0 {
				continue
			}
			panel := report.OutputPanel(outline, true, runs[0].Events)
			panel.Title, names[point] = s.title(), runs[0].Protocol.Name
			f.Figure.Caption = "The least minimum, median of medians and greatest maximum of the runs. " + runs[0].Protocol.Note
			if len(s.Points) > 1 {
				panel.Title, f.Figure.Caption = names[point], s.title()+" each. Only steady estimates log2 n itself; the others' estimates are maxima, and lie above it."
			}
			f.Figure.Panels = append(f.Figure.Panels, panel)
		}
		err = sweep.ReadAggregate(s.dir, s.Manifest, func(point int, p results.Point) {
			f.rows = append(f.rows, []string{names[point], strconv.Itoa(s.Agents), cell(p.Time), cell(p.Agents), cell(p.Min), cell(p.Median), cell(p.Max)})
		})
		if err != nil {
			return f, err
		}
	}
	f.Figure.Grid()
	return f, nil
}

func relativeError(all []series) (figure, error) {
	f := figure{rows: [][]string{{"agents", "runs", "min", "median", "max"}}}
	measured := chart.Series{Name: "median, with the least and the greatest", Style: chart.Dots}
	exact := chart.Series{Name: "log2 n", Style: chart.Dashed, Colour: chart.Black}
	for _, s := range all {
		var medians []float64
		least, greatest, logN := math.Inf(1), math.Inf(-1), math.Log2(float64(s.Agents))
		err := sweep.ReadAggregate(s.dir, s.Manifest, func(_ int, p results.Point) {
			if p.Time >= settledAfter {
				least, greatest, medians = min(least, p.Min/logN), max(greatest, p.Max/logN), append(medians, p.Median/logN)
			}
		})
		if err != nil {
			return f, err
		}
		n, median := float64(s.Agents), sweep.Median(medians)
		measured.X, measured.Y, exact.X, exact.Y = append(measured.X, n), append(measured.Y, median), append(exact.X, n), append(exact.Y, 1)
		measured.Low, measured.High = append(measured.Low, least), append(measured.High, greatest)
		f.rows = append(f.rows, []string{cell(n), strconv.Itoa(len(s.summaries[0])), cell(least), cell(median), cell(greatest)})
	}
	if len(all) > 0 {
		f.Picture = report.Picture{Name: "figure-2-relative-error", Figure: chart.Figure{
			Title:   "The relative error for different values of n",
			Caption: fmt.Sprintf("Over all runs, from time %d on. %s", settledAfter, all[0].summaries[0][0].Protocol.Note),
			Panels:  []chart.Panel{{X: "agents", Y: "estimate / log2 n", LogX: true, Series: []chart.Series{measured, exact}}},
		}}
	}
	return f, nil
}
