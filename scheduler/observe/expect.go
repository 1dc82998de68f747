package observe

import (
	"fmt"
	"slices"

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
	// Recovery is how long after an event the output must be back, if it leaves the band in
	// that time. An event too near the run's end to tell is not judged.
	Recovery parallel.Time
	NoStall  bool
	// All asks that every agent be in the band. Otherwise the median agent counts, since
	// under churn there is always a newcomer who knows nothing yet.
	All bool
}

// A Verdict says whether one expectation held, and what was seen.
type Verdict struct {
	Name   string `json:"name"`
	Held   bool   `json:"held"`
	Detail string `json:"detail"`
}

// An expectationTracker collects what is needed to decide whether each expectation held.
type expectationTracker struct {
	Entered         bool
	EnteredAt       parallel.Time
	Counted, Inside int
	Waiting         []recovery
	Recovered, Late int
	FirstLate       Event
}

type recovery struct {
	Event Event
	Left  bool
}

func (et *expectationTracker) event(e Event, want Expectations) {
	if want.Recovery > 0 && e.Time > 0 { // the start is judged by By
		et.Waiting = append(et.Waiting, recovery{Event: e})
	}
}

func (et *expectationTracker) observe(t parallel.Time, at bandPosition, want Expectations) {
	inside := at.tight || at.median && !want.All
	if inside && !et.Entered {
		et.Entered, et.EnteredAt = true, t
	}
	if !at.empty && t >= want.By && (et.Entered || want.By > 0) {
		et.Counted++
		if inside {
			et.Inside++
		}
	}
	inside = inside || at.empty
	for i := range et.Waiting {
		et.Waiting[i].Left = et.Waiting[i].Left || !inside
	}
	et.Waiting = slices.DeleteFunc(et.Waiting, func(r recovery) bool {
		due := t >= r.Event.Time.Add(want.Recovery)
		switch {
		case inside && (r.Left || due):
			et.Recovered++
		case due:
			et.Late++
			if et.Late == 1 {
				et.FirstLate = r.Event
			}
		default:
			return false
		}
		return true
	})
}

func (et *expectationTracker) verdicts(want Expectations, stalls []Stall) []Verdict {
	var all []Verdict
	if want.By > 0 {
		detail := fmt.Sprintf("never entered the band; expected by time %v", want.By)
		if et.Entered {
			detail = fmt.Sprintf("entered the band at time %v; expected by time %v", et.EnteredAt, want.By)
		}
		all = append(all, Verdict{"in-band-by", et.Entered && et.EnteredAt <= want.By, detail})
	}
	if want.Share > 0 {
		share := float64(et.Inside) / float64(max(1, et.Counted))
		all = append(all, Verdict{"share", share >= want.Share,
			fmt.Sprintf("in the band for %.1f%% of the time; expected %.4g%%", 100*share, 100*want.Share)})
	}
	if want.Recovery > 0 {
		detail := fmt.Sprintf("back in the band within %v of each event (%d judged)", want.Recovery, et.Recovered)
		if et.Late > 0 {
			detail = fmt.Sprintf("not back in the band within %v of %q at time %v (%d of %d events)",
				want.Recovery, et.FirstLate.Label, et.FirstLate.Time, et.Late, et.Late+et.Recovered)
		}
		all = append(all, Verdict{"recovery", et.Late == 0, detail})
	}
	if want.NoStall {
		detail := "the clock kept ticking"
		if len(stalls) > 0 {
			detail = fmt.Sprintf("the clock stalled from time %v", stalls[0].From)
		}
		all = append(all, Verdict{"no-stall", len(stalls) == 0, detail})
	}
	return all
}
