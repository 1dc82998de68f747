package proof

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/internal/chart"
	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
)

const exactFile = "exact.csv"

// exactRows returns exactFile, which has a row for each end and all digits.
func (s *Summary) exactRows() [][]string {
	number := func(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }
	rows := [][]string{{"agents", "configurations", "mean_interactions", "mean_time", "end", "end_size", "probability"}}
	for _, size := range s.Sizes {
		for _, end := range size.Ends {
			var counts []string
			for _, f := range end.Counts {
				counts = append(counts, f.Text()+" "+stateName(f.Name))
			}
			rows = append(rows, []string{
				strconv.Itoa(size.Agents), strconv.FormatInt(size.Configurations, 10), number(*size.MeanInteractions), number(size.meanTime()),
				strings.Join(counts, " + "), strconv.Itoa(max(1, end.Size)), number(end.Probability),
			})
		}
	}
	return rows
}

// meanTime is MeanTime, which older files lack.
func (size Size) meanTime() float64 {
	return *cmp.Or(size.MeanTime, new(*size.MeanInteractions/float64(size.Agents)))
}

// ExactTable has the likeliest ends of each size, to nine digits. It is nil if no size was solved.
func (s *Summary) ExactTable() [][]string {
	const mostEnds = 8
	number := func(x float64) string { return strconv.FormatFloat(x, 'g', 9, 64) }
	heading, mean := "Mean interactions", func(size Size) float64 { return *size.MeanInteractions }
	if s.Rates {
		heading, mean = "Mean time", Size.meanTime
	}
	var rows [][]string
	for _, size := range s.Sizes {
		for i, end := range size.Ends[:min(mostEnds, len(size.Ends))] {
			row := []string{"", "", number(end.Probability), describe(end.Counts)}
			if i == 0 {
				row[0], row[1] = results.Count(size.Agents), number(mean(size))
			}
			if end.Size > 1 {
				row[3] = results.Plural(end.Size, "configuration") + ", such as " + row[3]
			}
			rows = append(rows, row)
		}
		if len(size.Ends) > mostEnds {
			rest := 0.0
			for _, end := range size.Ends[mostEnds:] {
				rest += end.Probability
			}
			rows = append(rows, []string{"", "", number(rest), fmt.Sprintf("%s more: see %s", results.Count(len(size.Ends)-mostEnds), exactFile)})
		}
	}
	if rows == nil {
		return nil
	}
	return append([][]string{{"Agents", heading, "Chance", "End"}}, rows...)
}

// kind names the ends that have the same states, whatever the size.
func (e End) kind() string {
	var names []string
	for _, f := range e.Counts {
		names = append(names, stateName(f.Name))
	}
	switch {
	case e.Size > 1:
		return "keeps changing"
	case len(names) == 1:
		return "all " + names[0]
	}
	return results.List(names)
}

// exactPictures plots the chances and the mean time against n, if several sizes were solved.
func (s *Summary) exactPictures() []report.Picture {
	const mostKinds = 7 // the colours of a chart
	solved := slices.DeleteFunc(slices.Clone(s.Sizes), func(size Size) bool { return size.Ends == nil })
	if len(solved) < 2 {
		return nil
	}
	var agents, times []float64
	chances := map[string][]float64{}
	for i, size := range solved {
		agents, times = append(agents, float64(size.Agents)), append(times, size.meanTime())
		for _, end := range size.Ends {
			if chances[end.kind()] == nil {
				chances[end.kind()] = make([]float64, len(solved))
			}
			chances[end.kind()][i] += end.Probability
		}
	}
	kinds := slices.Sorted(maps.Keys(chances))
	slices.SortStableFunc(kinds, func(a, b string) int { return cmp.Compare(slices.Max(chances[b]), slices.Max(chances[a])) })
	ends := chart.Panel{Title: "How runs end", X: "agents", Y: "chance"}
	for i, kind := range kinds[:min(mostKinds, len(kinds))] {
		ends.Series = append(ends.Series, chart.Series{Name: kind, Colour: i, X: agents, Y: chances[kind]})
	}
	time := chart.Panel{Title: "Mean time until an end", X: "agents", Y: report.TimeAxis, Series: []chart.Series{{Colour: chart.Black, X: agents, Y: times}}}
	if s.Rates {
		time.Y = "time"
	}
	figure := chart.Figure{Title: "Exact answers under the uniform scheduler", Columns: 2, Panels: []chart.Panel{dotted(ends), dotted(time)}}
	if len(kinds) > mostKinds {
		figure.Caption = fmt.Sprintf("The likeliest %d of %d kinds of end are drawn.", mostKinds, len(kinds))
	}
	return []report.Picture{{Name: "exact", Figure: figure}}
}

// dotted adds a dot for each size. If the values span more than three powers of ten, the axis becomes
// logarithmic, and zeros become gaps.
func dotted(p chart.Panel) chart.Panel {
	least, most := math.Inf(1), 0.0
	for _, series := range p.Series {
		for _, y := range series.Y {
			if y > 0 {
				least, most = min(least, y), max(most, y)
			}
		}
	}
	p.LogY = most > 1e3*least
	for _, series := range slices.Clone(p.Series) {
		for i, y := range series.Y {
			if p.LogY && y == 0 {
				series.Y[i] = math.NaN()
			}
		}
		series.Style = chart.Dots
		p.Series = append(p.Series, series)
	}
	return p
}
