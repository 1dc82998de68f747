package sweep

import (
	"cmp"
	"slices"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
)

// pointResults holds the measurements of one point's finished runs, for the report.
type pointResults struct {
	example                                                   *results.Summary // the first of them, or nil
	runs                                                      int
	medians, convergence, adaptation, errors, stopTimes, bits sample
	// finalCounts has the final number of agents in each named state.
	finalCounts map[string]sample
	races       races
	traffic     traffic
	// cut counts the runs that a violation ended early.
	cut int
	// distances has each run's mean distance of the median from log2 n. Unlike errors, it includes the time before the median was in the band.
	distances sample
	// judged has the runs that failed, too. compared says that enough of them could be compared with each other.
	judged   []*judgedRun
	compared bool
}

func (runs store) readPoint(point int) (pointResults, error) {
	p := pointResults{finalCounts: map[string]sample{}}
	var measures []measure
	var values []runValues
	var whole []*judgedRun
	for r, s := range runs.ended(point) {
		j := &judgedRun{Ref: r, problems: problemsOf(s), broke: violationCells(s)[0]}
		p.judged = append(p.judged, j)
		if s.Complete {
			p.addFinishedRun(s)
		}
		if !s.Complete || endedByViolation(s) || !hasAgents(s) {
			continue
		}
		v, err := runs.valuesOf(r, s)
		if err != nil {
			return p, err
		}
		if measures == nil {
			measures = measuresFor(s)
		}
		if s.Accuracy != nil && !hasStopped(s) { // a run may be meant to stop as soon as it is in the band
			p.distances, j.outside = append(p.distances, measurement{value: v.estimate.distance}), v.estimate.outside
		}
		values, whole = append(values, v), append(whole, j)
	}
	for i, d := range deviations(values, measures) {
		j := whole[i]
		j.deviation = d
		switch {
		case j.has(unstopped):
		case d.size > 1:
			j.add(farFromOthers)
		case j.outside > 0.5:
			j.add(outsideBand)
		}
	}
	p.compared = len(values) >= fewestToCompare
	return p, nil
}

func (p *pointResults) addFinishedRun(s *results.Summary) {
	p.example = cmp.Or(p.example, s)
	p.runs++
	p.races.add(s)
	p.traffic.add(s)
	p.bits = append(p.bits, measurement{value: float64(s.Space.Bits)})
	if endedByViolation(s) {
		p.cut++
	} else {
		p.addWholeRun(s)
	}
	if hasBand(s) && !firstStay(s).NotJudged {
		p.convergence = append(p.convergence, timeUntil(firstStay(s).Convergence, epochLength(s, 0)))
	}
	if epoch := lastAdaptation(s); epoch >= 0 && epochLength(s, epoch) > 0 {
		p.adaptation = append(p.adaptation, timeUntil(s.Convergence[epoch].Adaptation.Time, epochLength(s, epoch)))
	}
	if s.Stop != nil {
		p.stopTimes = append(p.stopTimes, timeUntil(s.Stop.Time, s.Time))
	}
}

// runsWith counts the runs that have any of some problems, or any at all if none is given.
func (p pointResults) runsWith(problems ...problem) (count int) {
	for _, j := range p.judged {
		if problems == nil && j.problems != nil || slices.ContainsFunc(problems, j.has) {
			count++
		}
	}
	return count
}

// addWholeRun adds the measurements that mean nothing for a run that was cut short.
func (p *pointResults) addWholeRun(s *results.Summary) {
	// The output of a named state is often just its index.
	if hasAgents(s) && s.States == nil {
		p.medians = append(p.medians, measurement{value: s.Outputs.Median})
	}
	for _, state := range s.States {
		p.finalCounts[state.Name] = append(p.finalCounts[state.Name], measurement{value: float64(state.Agents)})
	}
	if inBand(s) {
		p.errors = append(p.errors, measurement{value: s.Accuracy.MeanError})
	}
}

func (p pointResults) hasStates() bool { return p.example != nil && len(p.example.States) > 0 }

// epochLength returns the time from an epoch's beginning to the next event or the run's end.
func epochLength(s *results.Summary, epoch int) parallel.Time {
	end := s.Time
	if epoch+1 < len(s.Convergence) {
		end = s.Convergence[epoch+1].From
	}
	return end - s.Convergence[epoch].From
}

// lastAdaptation returns the index of the last epoch with an adaptation, or -1.
func lastAdaptation(s *results.Summary) int {
	for i, epoch := range slices.Backward(s.Convergence) {
		if epoch.Adaptation != nil {
			return i
		}
	}
	return -1
}
