package sweep

import (
	"encoding/csv"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
)

// aggregateColumns follow those that name the point. After them come the percentiles and the
// named states, which a file by an older version lacks.
var aggregateColumns = []string{"time", "runs", "running", "population", "min", "median", "max"}

// statePrefix and a state's name make the name of its column.
const statePrefix = "state:"

func stateColumns(states []string) []string {
	columns := make([]string, len(states))
	for i, state := range states {
		columns[i] = statePrefix + state
	}
	return columns
}

// stateNames returns a run's named states, in the order of their columns in its series.
func stateNames(s *results.Summary) []string {
	var names []string
	for _, state := range s.States {
		names = append(names, state.Name)
	}
	return names
}

// rearranged takes a count for each state in from, and returns one for each in to, or NaN.
func rearranged(counts []float64, from, to []string) []float64 {
	if slices.Equal(from, to) {
		return counts
	}
	out := make([]float64, len(to))
	for i, name := range to {
		out[i] = math.NaN()
		if k := slices.Index(from, name); k >= 0 {
			out[i] = counts[k]
		}
	}
	return out
}

// writeAggregate writes aggregate.csv, with a column for each of the given states.
func (runs store) writeAggregate(w io.Writer, states []string) error {
	names, _ := runs.pointColumns(0)
	if _, err := io.WriteString(w, results.Line(slices.Concat(names, aggregateColumns, percentileColumns, stateColumns(states))...)); err != nil {
		return err
	}
	for point := range runs.Points {
		var own []string
		for _, summary := range runs.finished(point) {
			own = stateNames(summary)
			break
		}
		_, cells := runs.pointColumns(point)
		prefix := strings.TrimSuffix(results.Line(cells...), "\n")
		err := runs.aggregates(point, func(a aggregate) error {
			a.States = rearranged(a.States, own, states)
			_, err := io.WriteString(w, prefix+","+strings.Join(a.cells(), ",")+"\n")
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (a aggregate) cells() []string {
	percentiles := []float64{a.P5, a.P25, a.P75, a.P95}
	if !a.HasPercentiles {
		percentiles = slices.Repeat([]float64{math.NaN()}, len(percentiles))
	}
	cells := []string{a.time.String(), strconv.Itoa(a.runs), strconv.Itoa(a.running)}
	for _, x := range slices.Concat([]float64{a.Agents, a.Min, a.Median, a.Max}, percentiles, a.States) {
		if math.IsNaN(x) {
			cells = append(cells, "")
		} else {
			cells = append(cells, spec.Format(x))
		}
	}
	return cells
}

// aggregatedStates returns the states that have a column in a sweep's aggregate.csv.
func aggregatedStates(dir string) ([]string, error) {
	f, err := os.Open(filepath.Join(dir, AggregateFile))
	if err != nil {
		return nil, &scenario.Error{Err: err}
	}
	defer f.Close()
	header, _ := csv.NewReader(f).Read() // damage is reported when the rows are read
	var states []string
	for _, name := range header {
		if state, found := strings.CutPrefix(name, statePrefix); found {
			states = append(states, state)
		}
	}
	return states, nil
}

// ReadAggregate calls visit with each row of a sweep's aggregate.csv, and its point.
func ReadAggregate(dir string, m Manifest, visit func(point int, row results.Point)) error {
	names, _ := m.pointColumns(0)
	return results.ReadRows(filepath.Join(dir, AggregateFile), len(names)+len(aggregateColumns), func(row []string) {
		point, _ := strconv.Atoi(row[0])
		if point < 1 || point > len(m.Points) {
			return
		}
		var values []float64
		for _, cell := range row[len(names):] {
			values = append(values, results.Number(cell))
		}
		p := results.Point{Time: values[0], Agents: values[3], Min: values[4], Median: values[5], Max: values[6]}
		if rest := values[len(aggregateColumns):]; len(rest) >= len(percentileColumns) {
			p.HasPercentiles = !math.IsNaN(rest[0])
			p.P5, p.P25, p.P75, p.P95 = rest[0], rest[1], rest[2], rest[3]
			p.States = rest[len(percentileColumns):]
		}
		visit(point-1, p)
	})
}
