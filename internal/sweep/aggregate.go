package sweep

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
)

// aggregateColumns follow those that name the point.
var aggregateColumns = []string{"time", "runs", "running", "population", "min", "median", "max"}

// writeAggregate reads each point's series side by side. A run that stopped early counts with
// its last row until all have.
func writeAggregate(w io.Writer, dir string, m Manifest) error {
	names, _ := m.pointColumns(0)
	if _, err := io.WriteString(w, results.Line(append(names, aggregateColumns...)...)); err != nil {
		return err
	}
	for point, p := range m.Points {
		var runs []*cursor
		for r := range m.Finished(dir, point) {
			runs = append(runs, &cursor{path: filepath.Join(r.Dir(dir), results.SeriesFile), chunk: max(512, min(64<<10, (32<<20)/m.Runs))})
		}
		_, cells := m.pointColumns(point)
		prefix := strings.TrimSuffix(results.Line(cells...), "\n")
		for t := parallel.Time(0); len(runs) > 0; t = min(t.Add(p.Every), p.End) {
			row, more, err := aggregate(runs, t)
			if err == nil {
				_, err = io.WriteString(w, prefix+","+row)
			}
			if err != nil {
				return err
			}
			if !more || t == p.End {
				break
			}
		}
	}
	return nil
}

// aggregate returns the row for a time, and whether any run goes on after it.
func aggregate(runs []*cursor, t parallel.Time) (row string, more bool, err error) {
	sizes, medians := make([]float64, 0, len(runs)), make([]float64, 0, len(runs))
	least, greatest, running := math.Inf(1), math.Inf(-1), 0
	for _, c := range runs {
		if err := c.seek(t); err != nil {
			return "", false, err
		}
		more = more || !c.ended
		if c.now.time == t {
			running++
		}
		sizes = append(sizes, c.now.Agents)
		if c.now.Agents > 0 {
			least, greatest, medians = min(least, c.now.Min), max(greatest, c.now.Max), append(medians, c.now.Median)
		}
	}
	outputs := ",,"
	if len(medians) > 0 {
		outputs = spec.Format(least) + "," + spec.Format(Median(medians)) + "," + spec.Format(greatest)
	}
	return strings.Join([]string{t.String(), strconv.Itoa(len(runs)), strconv.Itoa(running), spec.Format(Median(sizes)), outputs}, ",") + "\n", more, nil
}

// Median sorts values and returns their lower median, or NaN if there are none.
func Median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	slices.Sort(values)
	return values[(len(values)-1)/2]
}

// A cursor walks through a series. It keeps no file open, since a point may have more runs
// than a process may have files.
type cursor struct {
	path   string
	chunk  int
	offset int64
	buffer []byte

	started, ended bool
	now, next      seriesRow
}

type seriesRow struct {
	time parallel.Time
	results.Point
}

// seek moves to the last row that is no later than t.
func (c *cursor) seek(t parallel.Time) (err error) {
	if !c.started {
		_, err = c.line()
		if err == nil { // the header
			err = c.read()
		}
		c.started = true
	}
	for err == nil && !c.ended && c.next.time <= t {
		c.now = c.next
		err = c.read()
	}
	if err != nil {
		return scenario.Badf("%s is damaged (%v): remove that run's folder, and run the sweep again", c.path, err)
	}
	return nil
}

func (c *cursor) read() error {
	line, err := c.line()
	c.ended = errors.Is(err, io.EOF)
	if c.ended {
		return nil
	}
	if err != nil {
		return err
	}
	cells := strings.SplitN(line, ",", len(results.SeriesColumns))
	if len(cells) < len(results.SeriesColumns) {
		return errors.New("a row is cut short")
	}
	c.next.Point = results.NewPoint(cells)
	c.next.time, err = parallel.Parse(cells[0])
	return err
}

func (c *cursor) line() (string, error) {
	for {
		if line, rest, found := bytes.Cut(c.buffer, []byte("\n")); found {
			c.buffer = rest
			return string(line), nil
		}
		f, err := os.Open(c.path)
		if err != nil {
			return "", err
		}
		kept := len(c.buffer)
		c.buffer = append(make([]byte, 0, kept+c.chunk), c.buffer...)
		n, err := f.ReadAt(c.buffer[kept:kept+c.chunk], c.offset)
		_ = f.Close() // it was only read
		c.buffer = c.buffer[:kept+n]
		c.offset += int64(n)
		if n == 0 {
			return "", err
		}
	}
}

// ReadAggregate calls visit with each row of a sweep's aggregate.csv, and its point.
func ReadAggregate(dir string, m Manifest, visit func(point int, row results.Point)) error {
	names, _ := m.pointColumns(0)
	return results.ReadRows(filepath.Join(dir, AggregateFile), len(names)+len(aggregateColumns), func(row []string) {
		point, _ := strconv.Atoi(row[0])
		row = row[len(names):]
		if point >= 1 && point <= len(m.Points) {
			visit(point-1, results.Point{
				Time: results.Number(row[0]), Agents: results.Number(row[3]),
				Min: results.Number(row[4]), Median: results.Number(row[5]), Max: results.Number(row[6]),
			})
		}
	})
}
