package sweep

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/chart"
)

// againstSize draws a time against n, with a line for each setting of the other keys. It reports
// whether points of several sizes have that time.
func (m Manifest) againstSize(what string, points []pointResults, times func(pointResults) sample) (chart.Figure, bool) {
	panel := chart.Panel{X: "agents", Y: what, LogX: true}
	order := make([]int, len(m.Points))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(m.Points[a].Agents, m.Points[b].Agents) })
	lowest, highest, hasBounds := math.Inf(1), 0.0, false
	var whiskerEnds []chart.Series
	sizes := map[int]bool{}
	for _, point := range order {
		measured := times(points[point])
		if len(measured) == 0 {
			continue
		}
		sizes[m.Points[point].Agents] = true
		others := slices.DeleteFunc(strings.Split(m.Label(point), ", "), func(s string) bool { return strings.HasPrefix(s, "agents=") })
		name := strings.Join(others, ", ")
		i := slices.IndexFunc(panel.Series, func(s chart.Series) bool { return s.Name == name })
		if i < 0 {
			i = len(panel.Series)
			panel.Series = append(panel.Series, chart.Series{Name: name, Style: chart.Dots, Colour: i})
		}
		s, n := &panel.Series[i], float64(m.Points[point].Agents)
		least, median, greatest := measured.spread()
		s.X, s.Y, s.AtLeast = append(s.X, n), append(s.Y, median.value), append(s.AtLeast, median.atLeast)
		s.Low, s.High = append(s.Low, least.value), append(s.High, greatest.value)
		if greatest.atLeast && greatest != median {
			whiskerEnds = append(whiskerEnds, chart.Series{Style: chart.Dots, Colour: i, X: []float64{n}, Y: []float64{greatest.value}, AtLeast: []bool{true}})
		}
		lowest, highest = min(lowest, median.value), max(highest, median.value)
		hasBounds = hasBounds || greatest.atLeast
	}
	panel.LogY = lowest > 0 && highest > 30*lowest
	panel.Series = append(panel.Series, whiskerEnds...)
	unit := "parallel time"
	if slices.ContainsFunc(points, func(p pointResults) bool { return p.example != nil && p.example.Protocol.Rates }) {
		unit = "the unit of the rates, where a protocol has those"
	}
	f := chart.Figure{
		Title: "The " + what + " against n", Panels: []chart.Panel{panel},
		Caption: "In " + unit + ". A dot is the median of the runs, and its whiskers their range.",
	}
	if hasBounds {
		f.Caption += " A run that did not get there counts with the time that it had. A hollow dot with an arrow is a median or a maximum that is therefore only a lower bound."
	}
	return f, len(sizes) > 1
}
