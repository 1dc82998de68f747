package results

import (
	"cmp"
	"errors"
	"io/fs"
	"iter"
	"math"
	"os"
	"path/filepath"
)

// A Point is a snapshot, or several in a row, as a plot needs it. Outputs are NaN with no agents.
type Point struct {
	Time, Agents     float64
	Min, Median, Max float64
	// HasPercentiles says that the four percentiles of the outputs are known.
	HasPercentiles    bool
	P5, P25, P75, P95 float64
	States            []float64
}

// NewPoint reads the [SeriesColumns] of a row.
func NewPoint(row []string) Point {
	return Point{Time: Number(row[0]), Agents: Number(row[2]), Min: Number(row[3]), Median: Number(row[4]), Max: Number(row[5])}
}

// merge widens p's ranges to include those of a later point. p keeps its own time.
func (p *Point) merge(later Point) {
	if !math.IsNaN(later.Min) {
		p.Min, p.Max = math.Min(p.Min, later.Min), math.Max(p.Max, later.Max)
	}
	if p.HasPercentiles && later.HasPercentiles {
		p.P5, p.P25 = min(p.P5, later.P5), min(p.P25, later.P25)
		p.P75, p.P95 = max(p.P75, later.P75), max(p.P95, later.P95)
	}
}

// An Outline keeps a series of any length in bounded memory. When it is full, neighbouring
// points merge, so the extremes survive. The zero Outline is empty.
type Outline struct {
	// Limit is the most points kept, an even number. Zero means 4000.
	Limit  int
	points []Point
	// Each point summarises 2^doublings snapshots, except the last, which has only filled of them so
	// far.
	doublings, filled int
	latest            Point
}

// Add takes the next snapshot.
func (o *Outline) Add(p Point) {
	if o.Limit == 0 {
		o.Limit = 4000
	}
	o.latest = p
	if len(o.points) > 0 && o.filled < 1<<o.doublings {
		o.points[len(o.points)-1].merge(p)
		o.filled++
		return
	}
	if len(o.points) == o.Limit {
		for i := range o.Limit / 2 {
			o.points[i] = o.points[2*i]
			o.points[i].merge(o.points[2*i+1])
		}
		o.points, o.doublings = o.points[:o.Limit/2], o.doublings+1
	}
	o.points, o.filled = append(o.points, p), 1
}

// Points returns a copy of the points, ending with the latest snapshot.
func (o *Outline) Points() []Point {
	points := append(make([]Point, 0, len(o.points)+1), o.points...)
	if o.filled > 1 {
		points = append(points, o.latest)
	}
	return points
}

// ReadSeries outlines a run's series.csv, with the percentiles of those times that have them.
func ReadSeries(dir string) ([]Point, error) {
	var o Outline
	var percentilesErr error
	next, stop := iter.Pull(func(yield func(Point) bool) { percentilesErr = readPercentiles(dir, yield) })
	defer stop()
	known, more := next()
	err := ReadRows(filepath.Join(dir, SeriesFile), len(SeriesColumns), func(row []string) {
		p := NewPoint(row)
		for more && known.Time < p.Time {
			known, more = next()
		}
		if more && known.Time == p.Time {
			p.HasPercentiles, p.P5, p.P25, p.P75, p.P95 = known.HasPercentiles, known.P5, known.P25, known.P75, known.P95
		}
		p.States = Numbers(row[len(SeriesColumns):])
		o.Add(p)
	})
	return o.Points(), cmp.Or(err, percentilesErr)
}

// readPercentiles yields the rows of percentiles.csv. A run of named states has no such file. Nor
// has a run by an older version, and in one that was resumed since, the file starts late.
func readPercentiles(dir string, yield func(Point) bool) error {
	path := filepath.Join(dir, PercentilesFile)
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	wanted := true
	return ReadRows(path, 5, func(row []string) {
		p := Point{Time: Number(row[0]), P5: Number(row[1]), P25: Number(row[2]), P75: Number(row[3]), P95: Number(row[4])}
		p.HasPercentiles = !math.IsNaN(p.P5)
		if wanted {
			wanted = yield(p)
		}
	})
}
