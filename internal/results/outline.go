package results

import (
	"math"
	"path/filepath"
)

// A Point is a snapshot, or several in a row, as a plot needs it. Outputs are NaN with no agents.
type Point struct {
	Time, Agents     float64
	Min, Median, Max float64
	States           []float64
}

// NewPoint reads the [SeriesColumns] of a row.
func NewPoint(row []string) Point {
	return Point{Time: Number(row[0]), Agents: Number(row[2]), Min: Number(row[3]), Median: Number(row[4]), Max: Number(row[5])}
}

// merge makes p stand for a later point too: it keeps its own time and takes in the other's range.
func (p *Point) merge(later Point) {
	if !math.IsNaN(later.Min) {
		p.Min, p.Max = math.Min(p.Min, later.Min), math.Max(p.Max, later.Max)
	}
}

// An Outline keeps a series of any length in bounded memory. When it is full, neighbouring
// points merge, so the extremes survive. The zero Outline is empty.
type Outline struct {
	// Limit is the most points kept, an even number. Zero means 4000.
	Limit  int
	points []Point
	// Each point stands for 2^doublings snapshots, and the last for filled so far.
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

// ReadSeries outlines a run's series.csv.
func ReadSeries(dir string) ([]Point, error) {
	var o Outline
	err := ReadRows(filepath.Join(dir, SeriesFile), len(SeriesColumns), func(row []string) {
		p := NewPoint(row)
		for _, cell := range row[len(SeriesColumns):] {
			p.States = append(p.States, Number(cell))
		}
		o.Add(p)
	})
	return o.Points(), err
}
