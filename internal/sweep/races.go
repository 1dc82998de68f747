package sweep

import (
	"cmp"
	"slices"

	"github.com/popemu/popemu/internal/chart"
	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
)

// raceMeasures are what a sweep shows of runs whose agents ran free. The first is the share of
// stale reads, against which the others are drawn.
var raceMeasures = [...]struct {
	name string
	has  func(summary) bool
	of   func(summary) float64
}{
	{"stale reads (%)", func(s summary) bool { return s.Exchanges.Completed > 0 },
		func(s summary) float64 { return 100 * float64(s.Exchanges.Stale) / float64(s.Exchanges.Completed) }},
	{"off log2 n once in the band", inBand, func(s summary) float64 { return s.Accuracy.MeanError }},
	{"time between ticks", func(s summary) bool { return s.Clock != nil && s.Clock.Period.Count > 0 }, func(s summary) float64 { return s.Clock.Period.Mean }},
	{"bursts in which all ticked once (%)", func(s summary) bool { return s.Clock != nil && s.Clock.Once+s.Clock.Irregular > 0 },
		func(s summary) float64 { return 100 * float64(s.Clock.Once) / float64(s.Clock.Once+s.Clock.Irregular) }},
}

// races has a sample for each of raceMeasures.
type races [len(raceMeasures)]sample

func (r *races) add(s *results.Summary) {
	for i, measure := range raceMeasures {
		if s.Exchanges != nil && measure.has(s) {
			r[i] = append(r[i], measurement{value: measure.of(s)})
		}
	}
}

func (r *races) staleShare() float64 {
	_, median, _ := r[0].spread()
	return median.value
}

// describeRaces adds a table and a figure to a report, if some runs' agents ran free.
func (m Manifest) describeRaces(s *report.Section, points []pointResults) {
	table := report.Table{Title: "Races: the median run, and in brackets the range", Folded: true, Rows: [][]string{slices.Clone(m.Keys)}}
	for _, measure := range raceMeasures {
		table.Rows[0] = append(table.Rows[0], measure.name)
	}
	var all []*races
	for point := range points[:min(len(points), maxRows)] {
		if r := &points[point].races; len(r[0]) > 0 {
			row := slices.Clone(m.Points[point].Values)
			for _, measured := range r {
				row = append(row, measured.String())
			}
			all, table.Rows = append(all, r), append(table.Rows, row)
		}
	}
	if all == nil {
		return
	}
	s.Tables = append(s.Tables, withoutEmptyColumns(table, len(m.Keys)))
	if f := againstStaleShare(all); len(all) > 1 && f.Panels != nil {
		s.Pictures = append(s.Pictures, report.Picture{Name: "races", Figure: f})
	}
}

func againstStaleShare(points []*races) chart.Figure {
	slices.SortStableFunc(points, func(a, b *races) int { return cmp.Compare(a.staleShare(), b.staleShare()) })
	f := chart.Figure{Title: "What stale reads do", Caption: "A dot is the median of a point's runs, and its whiskers their range.", SharedX: true}
	for i := 1; i < len(raceMeasures); i++ {
		s := chart.Series{Style: chart.Dots}
		for _, r := range points {
			if len(r[i]) > 0 {
				least, median, greatest := r[i].spread()
				s.X, s.Y = append(s.X, r.staleShare()), append(s.Y, median.value)
				s.Low, s.High = append(s.Low, least.value), append(s.High, greatest.value)
			}
		}
		if s.X != nil {
			f.Panels = append(f.Panels, chart.Panel{X: raceMeasures[0].name, Y: raceMeasures[i].name, Series: []chart.Series{s}})
		}
	}
	f.Grid()
	return f
}
