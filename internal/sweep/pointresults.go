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
	// violated counts the runs that broke a condition, and cut those of them that this ended early.
	// unstopped counts the runs that had all their time, and did not meet the stop condition.
	violated, cut, unstopped int
}

func (runs store) readPoint(point int) pointResults {
	p := pointResults{finalCounts: map[string]sample{}}
	for _, s := range runs.finished(point) {
		p.example = cmp.Or(p.example, s)
		p.runs++
		p.races.add(s)
		p.traffic.add(s)
		p.bits = append(p.bits, measurement{value: float64(s.Space.Bits)})
		if s.Violation != nil {
			p.violated++
		}
		if endedByViolation(s) {
			p.cut++
		} else {
			p.addWholeRun(s)
		}
		if hasBand(s) {
			p.convergence = append(p.convergence, timeUntil(firstStay(s).Convergence, epochLength(s, 0)))
		}
		if hasAdaptation(s) {
			epoch := lastAdaptation(s)
			p.adaptation = append(p.adaptation, timeUntil(s.Convergence[epoch].Adaptation.Time, epochLength(s, epoch)))
		}
		if s.Stop != nil {
			p.stopTimes = append(p.stopTimes, timeUntil(s.Stop.Time, s.Time))
		}
	}
	return p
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
	if s.Stop != nil && !s.Stop.Reached {
		p.unstopped++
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
