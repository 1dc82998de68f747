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

type judge struct {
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

func (j *judge) event(e Event, want Expectations) {
	if want.Recovery > 0 && e.Time > 0 { // the start is judged by By
		j.Waiting = append(j.Waiting, recovery{Event: e})
	}
}

func (j *judge) observe(t parallel.Time, at placing, want Expectations) {
	inside := at.tight || at.median && !want.All
	if inside && !j.Entered {
		j.Entered, j.EnteredAt = true, t
	}
	if !at.empty && t >= want.By && (j.Entered || want.By > 0) {
		if j.Counted++; inside {
			j.Inside++
		}
	}
	inside = inside || at.empty
	for i := range j.Waiting {
		j.Waiting[i].Left = j.Waiting[i].Left || !inside
	}
	j.Waiting = slices.DeleteFunc(j.Waiting, func(r recovery) bool {
		due := t >= r.Event.Time.Add(want.Recovery)
		switch {
		case inside && (r.Left || due):
			j.Recovered++
		case due:
			if j.Late++; j.Late == 1 {
				j.FirstLate = r.Event
			}
		default:
			return false
		}
		return true
	})
}

func (j *judge) verdicts(want Expectations, stalls []Stall) []Verdict {
	var all []Verdict
	if want.By > 0 {
		detail := fmt.Sprintf("never entered the band; expected by time %v", want.By)
		if j.Entered {
			detail = fmt.Sprintf("entered the band at time %v; expected by time %v", j.EnteredAt, want.By)
		}
		all = append(all, Verdict{"in-band-by", j.Entered && j.EnteredAt <= want.By, detail})
	}
	if want.Share > 0 {
		share := float64(j.Inside) / float64(max(1, j.Counted))
		all = append(all, Verdict{"share", share >= want.Share,
			fmt.Sprintf("in the band for %.1f%% of the time; expected %.4g%%", 100*share, 100*want.Share)})
	}
	if want.Recovery > 0 {
		detail := fmt.Sprintf("back in the band within %v of each event (%d judged)", want.Recovery, j.Recovered)
		if j.Late > 0 {
			detail = fmt.Sprintf("not back in the band within %v of %q at time %v (%d of %d events)",
				want.Recovery, j.FirstLate.Label, j.FirstLate.Time, j.Late, j.Late+j.Recovered)
		}
		all = append(all, Verdict{"recovery", j.Late == 0, detail})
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
