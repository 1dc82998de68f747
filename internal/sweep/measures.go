package sweep

import (
	"fmt"
	"math"
	"slices"

	"github.com/popemu/popemu/internal/results"
)

// This file says when a run is far from the others of its point.

// A measure is a quantity in which the runs of a point are compared.
type measure struct {
	of func(runValues) float64
	// least is how far from the median a value must lie at least, to be far.
	least func(median float64) float64
	// eitherWay says that a value below the median is as notable as one above.
	eitherWay bool
	// tell compares a run with the median run, in words that follow "it".
	tell func(run, median runValues) string
}

// A far value also lies more than farDeviations median absolute deviations from the median, which
// is about 4 standard deviations. Among fewer than fewestToCompare runs, none is the odd one.
const (
	farDeviations   = 6
	fewestToCompare = 3
)

// runValues are what the measures need of a run that had all its time.
type runValues struct {
	agents, median float64
	states         []int
	stop           measurement
	estimate       estimateError
}

func (runs store) valuesOf(r Ref, s *results.Summary) (v runValues, err error) {
	v = runValues{agents: float64(s.Agents), median: s.Outputs.Median}
	for _, state := range s.States {
		v.states = append(v.states, state.Agents)
	}
	if s.Stop != nil {
		v.stop = timeUntil(s.Stop.Time, s.Time)
	}
	if s.Accuracy != nil {
		v.estimate, err = runs.estimateError(r, s)
	}
	return v, err
}

func constant(x float64) func(float64) float64 { return func(float64) float64 { return x } }

// measuresFor returns the measures that suit runs like this one.
func measuresFor(s *results.Summary) (all []measure) {
	if s.Stop != nil {
		all = append(all, measure{
			of: func(o runValues) float64 { return math.Log(o.stop.value) }, least: constant(math.Log(4)),
			tell: func(run, median runValues) string {
				return fmt.Sprintf("took %v units to stop, where the median run took %v", run.stop, median.stop)
			},
		})
	}
	for i, state := range s.States {
		all = append(all, measure{
			of: func(o runValues) float64 { return float64(o.states[i]) / o.agents }, least: constant(0.25), eitherWay: true,
			tell: func(run, median runValues) string {
				return fmt.Sprintf("ended with %s in %s, where the median run had %s", results.Plural(run.states[i], "agent"), state.Name, results.Count(median.states[i]))
			},
		})
	}
	finalMedian := func(run, median runValues) string {
		return fmt.Sprintf("ended with a median of %s, where the median run had %s", results.Short(run.median), results.Short(median.median))
	}
	switch {
	case s.Accuracy != nil: // distances are from the band, since some estimates are meant to lie above log2 n
		all = append(all, measure{
			of: func(o runValues) float64 { return o.estimate.beyond }, least: func(median float64) float64 { return max(median/2, 0.1) },
			tell: func(run, median runValues) string {
				return fmt.Sprintf("was outside the band for %s of the time, and the median run for %s. %v",
					wholePercent(run.estimate.outside), wholePercent(median.estimate.outside), run.estimate.worst)
			},
		}, measure{of: func(o runValues) float64 { return o.estimate.finallyBeyond }, least: constant(2), tell: finalMedian})
	case s.States == nil:
		all = append(all, measure{
			of: func(o runValues) float64 { return o.median }, least: func(median float64) float64 { return max(math.Abs(median)/2, 0.01) },
			eitherWay: true, tell: finalMedian,
		})
	}
	return all
}

func wholePercent(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) }

// A deviation says how far a run is from the median run, in the measure in which it is farthest.
type deviation struct {
	// size is above 1 for a run that is far, and 0 for one that is no worse than the median run.
	size float64
	tell func() string
}

// deviations returns one for each of a point's runs.
func deviations(runs []runValues, measures []measure) []deviation {
	all := make([]deviation, len(runs))
	for _, m := range measures {
		var values []float64
		for _, o := range runs {
			values = append(values, m.of(o))
		}
		known := slices.DeleteFunc(slices.Clone(values), func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
		if len(known) < fewestToCompare {
			continue
		}
		median := Median(known)
		for i, x := range known {
			known[i] = math.Abs(x - median)
		}
		far, medianRun := max(m.least(median), farDeviations*Median(known)), slices.Index(values, median)
		for i, x := range values {
			size := (x - median) / far
			if m.eitherWay {
				size = math.Abs(size)
			}
			if size > all[i].size {
				all[i] = deviation{size, func() string { return m.tell(runs[i], runs[medianRun]) }}
			}
		}
	}
	return all
}

// An estimateError says how a run's median fared in all of its snapshots. A run's summary counts only from
// the first that was in the band, which flatters a run that got there late.
type estimateError struct {
	// distance is the mean distance from log2 n, beyond that from the band, and outside the share of snapshots outside it.
	distance, beyond, outside float64
	finallyBeyond             float64
	worst                     excursion
}

// An excursion is a stretch of snapshots whose median was outside the band. All but its times are sums over them.
type excursion struct{ from, to, snapshots, median, logN, beyond float64 }

func (e excursion) String() string {
	return fmt.Sprintf("From time %s to %s its median was about %.1f, with log2 n at %.1f",
		results.ShortTime(e.from), results.ShortTime(e.to), e.median/e.snapshots, e.logN/e.snapshots)
}

func (runs store) estimateError(r Ref, s *results.Summary) (e estimateError, err error) {
	var snapshots float64
	var now excursion
	err = runs.series(r, func(p results.Point) {
		if p.Agents == 0 || math.IsNaN(p.Median) {
			return
		}
		logN := math.Log2(p.Agents)
		offset := p.Median - logN
		beyond := max(0, s.Accuracy.Band.Low-offset, offset-s.Accuracy.Band.High)
		snapshots++
		e.distance, e.beyond, e.finallyBeyond = e.distance+math.Abs(offset), e.beyond+beyond, beyond
		if beyond == 0 {
			now = excursion{}
			return
		}
		e.outside++
		if now.snapshots == 0 {
			now.from = p.Time
		}
		now = excursion{now.from, p.Time, now.snapshots + 1, now.median + p.Median, now.logN + logN, now.beyond + beyond}
		if now.beyond > e.worst.beyond {
			e.worst = now
		}
	})
	snapshots = max(1, snapshots)
	e.distance, e.beyond, e.outside = e.distance/snapshots, e.beyond/snapshots, e.outside/snapshots
	return e, err
}

// series calls visit with the time, the population and the median of each of a run's snapshots.
func (runs store) series(r Ref, visit func(results.Point)) error {
	file, err := runs.locate(r, results.SeriesFile)
	c := cursor{unread: file, chunk: 64 << 10, columns: len(results.SeriesColumns)}
	if err == nil {
		err = c.start()
	}
	for ; err == nil && !c.ended; err = c.read() {
		visit(results.Point{Time: c.next.time.Float(), Agents: c.next.values[agentsColumn], Median: c.next.values[medianColumn]})
	}
	if err != nil {
		return runs.damaged(r, results.SeriesFile, err)
	}
	return nil
}
