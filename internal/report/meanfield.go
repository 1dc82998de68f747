package report

import (
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/chart"
	"github.com/popemu/popemu/internal/results"
)

// addMeanField lays the solution of the equations over the states' panel, which is the figure's first.
func addMeanField(f *chart.Figure, dir string, summary *results.Summary) error {
	points, err := results.ReadMeanField(dir)
	run, solution := f.Panels[0].Series, StatePanel(stateNames(summary), points, summary).Series
	for i := range solution {
		run[i].Style = chart.Wide // so that the dashes show where the two agree
		solution[i].Name, solution[i].Style = "", chart.Dashed
	}
	legend := chart.Series{Name: "mean-field equations", Style: chart.Dashed, Colour: chart.Black}
	f.Panels[0].Series = slices.Concat([]chart.Series{legend}, run, solution)
	f.Caption = strings.Join(append(summary.MeanField.Caveats(), f.Caption), " ")
	return err
}
