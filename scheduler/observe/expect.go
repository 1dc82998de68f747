package observe

import (
	"fmt"

	"github.com/popemu/popemu/agent/parallel"
)

// Expectations are what a run must do to pass. A zero field expects nothing. All but NoStall
// are about the tight band.
type Expectations struct {
	// By is the time by which the output must have entered the band.
	By parallel.Time
	// Share is the part of the snapshots that must be in the band, counted from By or, without
	// that, from the first that is.
	Share float64
	// Recovery is how long after an event the output must be back in the band, to stay there until
	// the next event. An event that the band cannot tell from what came before is not judged, and
	// neither is one that is too near the run's end.
	Recovery parallel.Time
	NoStall  bool
	// All asks that every agent be in the band. Otherwise the median agent counts, since
	// under churn there is always a newcomer who knows nothing yet.
	All bool
}

// met reports whether the agents that count are in the tight band.
func (want Expectations) met(at bandPosition) bool { return at.tight || at.median && !want.All }

// A Verdict says whether one expectation held, and what was seen.
type Verdict struct {
	Name   string `json:"name"`
	Held   bool   `json:"held"`
	Detail string `json:"detail"`
	// NotJudged says that the run gave the expectation no chance to fail. It does not hold then.
	NotJudged bool `json:"not_judged,omitempty"`
}

func notJudged(name, why string) Verdict {
	return Verdict{Name: name, Detail: "nothing was judged, because " + why, NotJudged: true}
}

// An expectationTracker collects what is needed to decide whether each expectation held.
type expectationTracker struct {
	Entered         bool
	EnteredAt       parallel.Time
	Counted, Inside int
	// Waiting has the events whose recovery is undecided, and the next four count the others by outcome.
	Waiting                            []recovery
	Recovered, Late, Unnoticed, Unseen int
	FirstLate                          Event
}

func (et *expectationTracker) event(e Event, previous Snapshot, want Expectations) {
	if want.Recovery > 0 && e.Time > 0 { // the start is judged by By
		et.settle(func(r *recovery) outcome { return r.conclude(previous.Time, want) })
		et.Waiting = append(et.Waiting, recovery{Event: e, Before: previous.Outputs})
	}
}

func (et *expectationTracker) observe(s Snapshot, b bands, want Expectations) {
	inside := want.met(b.position(s.Outputs))
	if inside && !et.Entered {
		et.Entered, et.EnteredAt = true, s.Time
	}
	if s.Agents > 0 && s.Time >= want.By && (et.Entered || want.By > 0) {
		et.Counted++
		if inside {
			et.Inside++
		}
	}
	et.settle(func(r *recovery) outcome { return r.observe(s, b, want) })
}

// verdicts judges a run whose last snapshot was at now.
func (et *expectationTracker) verdicts(now parallel.Time, want Expectations, stalls *stallDetector) []Verdict {
	var all []Verdict
	if want.By > 0 {
		all = append(all, et.entryVerdict(want))
	}
	if want.Share > 0 {
		all = append(all, et.shareVerdict(now, want))
	}
	if want.Recovery > 0 {
		all = append(all, et.recoveryVerdict(now, want))
	}
	if want.NoStall {
		all = append(all, stalls.verdict())
	}
	return all
}

func (et *expectationTracker) entryVerdict(want Expectations) Verdict {
	detail := fmt.Sprintf("never entered the band; expected by time %v", want.By)
	if et.Entered {
		detail = fmt.Sprintf("entered the band at time %v; expected by time %v", et.EnteredAt, want.By)
	}
	return Verdict{Name: "in-band-by", Held: et.Entered && et.EnteredAt <= want.By, Detail: detail}
}

func (et *expectationTracker) shareVerdict(now parallel.Time, want Expectations) Verdict {
	const name = "share"
	switch {
	case now < want.By:
		return notJudged(name, fmt.Sprintf("the run ended before time %v, from which the share is counted", want.By))
	case et.Counted == 1 && want.By == 0: // the count begins with a snapshot that is inside
		return notJudged(name, "the output entered the band only in the last snapshot; raise --time")
	}
	share := float64(et.Inside) / float64(max(1, et.Counted))
	return Verdict{Name: name, Held: share >= want.Share, Detail: fmt.Sprintf("in the band for %.1f%% of the time; expected %.4g%%", 100*share, 100*want.Share)}
}
