package sweep

import (
	"errors"
	"io/fs"
	"math"
	"slices"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
)

// The columns of a run's series.csv that the aggregate uses.
var (
	agentsColumn = slices.Index(results.SeriesColumns, "agents")
	minColumn    = slices.Index(results.SeriesColumns, "min")
	medianColumn = slices.Index(results.SeriesColumns, "median")
	maxColumn    = slices.Index(results.SeriesColumns, "max")
)

// percentileColumns follow the time in a run's percentiles.csv.
var percentileColumns = []string{"p5", "p25", "p75", "p95"}

// An aggregate sums up the finished runs of a point at one time.
type aggregate struct {
	time parallel.Time
	// running counts the runs that have not stopped before that time.
	runs, running int
	// Point has the least minimum, the greatest maximum, the mean of each state's count, and the
	// median of all else.
	results.Point
}

// runTables are the tables of one run.
type runTables struct {
	ref                 Ref
	series, percentiles cursor
	// last is the latest time at which the run counts.
	last parallel.Time
}

// aggregates reads a point's runs side by side, and calls visit for the time of each snapshot. A
// run that stopped early counts with its last row until all have. One that a violation ended
// has no final state, and counts only up to the violation.
func (runs store) aggregates(point int, visit func(aggregate) error) error {
	tables, err := runs.openTables(point)
	if err != nil || len(tables) == 0 {
		return err
	}
	p := runs.Points[point]
	for t := parallel.Time(0); ; t = min(t.Add(p.Every), p.End) {
		if tables = slices.DeleteFunc(tables, func(run *runTables) bool { return run.last < t }); len(tables) == 0 {
			return nil
		}
		more := false
		for _, run := range tables {
			if err := run.series.seek(t); err != nil {
				return runs.damaged(run.ref, results.SeriesFile, err)
			}
			if run.series.now.values == nil {
				return runs.damaged(run.ref, results.SeriesFile, errors.New("it has no row for the time 0"))
			}
			if err := run.percentiles.seek(t); err != nil {
				return runs.damaged(run.ref, results.PercentilesFile, err)
			}
			more = more || !run.series.ended
		}
		if err := visit(newAggregate(tables, t)); err != nil || !more || t == p.End {
			return err
		}
	}
}

func (runs store) openTables(point int) ([]*runTables, error) {
	var tables []*runTables
	chunk := max(512, min(64<<10, (16<<20)/runs.Runs))
	for r, summary := range runs.finished(point) {
		series, err := runs.locate(r, results.SeriesFile)
		if err != nil {
			return nil, runs.damaged(r, results.SeriesFile, err)
		}
		// A run of named states has no percentiles, nor has one by an older version.
		percentiles, err := runs.locate(r, results.PercentilesFile)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, runs.damaged(r, results.PercentilesFile, err)
		}
		last := runs.Points[point].End
		if endedByViolation(summary) {
			last = summary.Violation.Time
		}
		tables = append(tables, &runTables{
			last:        last,
			ref:         r,
			series:      cursor{unread: series, chunk: chunk, columns: len(results.SeriesColumns) + len(summary.States)},
			percentiles: cursor{unread: percentiles, chunk: chunk, columns: 1 + len(percentileColumns), ended: percentiles.size == 0},
		})
	}
	return tables, nil
}

// newAggregate sums up the rows that the cursors are at.
func newAggregate(tables []*runTables, t parallel.Time) aggregate {
	a := aggregate{time: t, runs: len(tables)}
	a.Time, a.Min, a.Median, a.Max = t.Float(), math.NaN(), math.NaN(), math.NaN()
	var all, populated, percentiles [][]float64
	for _, run := range tables {
		row := run.series.now
		all = append(all, row.values)
		if row.time == t {
			a.running++
		}
		if row.values[agentsColumn] == 0 {
			continue
		}
		populated = append(populated, row.values)
		if p := run.percentiles.now; p.values != nil && p.time == row.time {
			percentiles = append(percentiles, p.values[1:])
		}
	}
	a.Agents = Median(column(all, agentsColumn))
	a.States = meanCounts(tables)
	if len(populated) == 0 {
		return a
	}
	a.Min, a.Median, a.Max = slices.Min(column(populated, minColumn)), Median(column(populated, medianColumn)), slices.Max(column(populated, maxColumn))
	// Percentiles are left out unless every run has them. Those of only some runs could all lie on one
	// side of the overall median.
	a.HasPercentiles = len(percentiles) == len(populated)
	if a.HasPercentiles {
		a.P5, a.P25, a.P75, a.P95 = Median(column(percentiles, 0)), Median(column(percentiles, 1)), Median(column(percentiles, 2)), Median(column(percentiles, 3))
	}
	return a
}

// meanCounts returns the mean number of agents in each named state. Unlike medians, means add up
// to a population.
func meanCounts(tables []*runTables) []float64 {
	first := len(results.SeriesColumns)
	means := make([]float64, tables[0].series.columns-first)
	for _, run := range tables {
		for i, count := range run.series.now.values[first:min(run.series.columns, first+len(means))] {
			means[i] += count
		}
	}
	for i := range means {
		means[i] /= float64(len(tables))
	}
	return means
}

func column(rows [][]float64, index int) []float64 {
	values := make([]float64, len(rows))
	for i, row := range rows {
		values[i] = row[index]
	}
	return values
}

// Median sorts values and returns their lower median, or NaN if there are none.
func Median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	slices.Sort(values)
	return values[(len(values)-1)/2]
}
