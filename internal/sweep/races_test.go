package sweep

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/scheduler/observe"
)

func TestRacesAreShownAgainstTheShareOfStaleReads(t *testing.T) {
	m := Manifest{Keys: []string{"k"}, Points: []Point{{Values: []string{"many"}}, {Values: []string{"few"}}, {Values: []string{"model"}}}}
	points := make([]pointResults, 3)
	for i, stale := range []uint64{30, 2} {
		s := &results.Summary{Exchanges: &observe.Exchanges{Introduced: 80, Completed: 40, Stale: stale}}
		s.Clock = &observe.ClockReport{Bursts: 9, Once: 1 + 2*i, Irregular: 1}
		points[i].races.add(s)
	}
	points[2].races.add(&results.Summary{})
	var s report.Section
	m.describeRaces(&s, points)
	require.Equal(t, [][]string{{"k", "stale reads (%)", "bursts in which all ticked once (%)"}, {"many", "75", "50"}, {"few", "5", "75"}}, s.Tables[0].Rows)
	series := s.Pictures[0].Figure.Panels[0].Series[0]
	require.Equal(t, [][]float64{{5, 75}, {75, 50}}, [][]float64{series.X, series.Y})
}
