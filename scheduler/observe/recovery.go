package observe

import (
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent/parallel"
)

// A return to the band that the next event or the run's end cuts short counts only if it has
// lasted the time allowed for recovery, divided by this.
const briefStayDivisor = 10

// A recovery is an event that has yet to be judged.
type recovery struct {
	Event  Event
	Before Outputs // in the last snapshot before it
	// Left says that the output has been outside the band since. Needed says that it would have
	// been if it had stayed as it was.
	Left, Needed bool
	// Inside says that the output is in the band, and has been since the time Since.
	Inside bool
	Since  parallel.Time
}

// An outcome is what can be said of an event.
type outcome uint8

const (
	recovered outcome = iota
	late
	undecided // so far
	unnoticed // by the band
	unseen    // because no snapshot came in time
)

// observe takes a snapshot, and returns late if that settles it.
func (r *recovery) observe(s Snapshot, b bands, want Expectations) outcome {
	inside := want.met(b.position(s.Outputs)) || s.Agents == 0
	if inside && !r.Inside {
		r.Since = s.Time
	}
	r.Inside, r.Left = inside, r.Left || !inside
	r.Needed = r.Needed || r.Before.Agents > 0 && s.Agents > 0 && !want.met(b.positionUnchanged(r.Before, s.Agents))
	if deadline := r.Event.Time.Add(want.Recovery); !inside && s.Time >= deadline || r.Left && r.Since > deadline {
		return late
	}
	return undecided
}

// conclude judges an event when the next one comes or the run ends. The last snapshot was at now.
func (r *recovery) conclude(now parallel.Time, want Expectations) outcome {
	deadline := r.Event.Time.Add(want.Recovery)
	switch {
	case !r.Inside:
		return undecided
	case !r.Left && !r.Needed:
		return unnoticed
	case r.Since > deadline:
		return unseen
	case now < deadline && now-r.Since < want.Recovery/briefStayDivisor:
		return undecided
	}
	return recovered
}

// settle counts the events for which judge has an outcome, and forgets them.
func (et *expectationTracker) settle(judge func(*recovery) outcome) {
	waiting := et.Waiting[:0]
	for i := range et.Waiting {
		switch r := &et.Waiting[i]; judge(r) {
		case recovered:
			et.Recovered++
		case late:
			et.Late++
			if et.Late == 1 {
				et.FirstLate = r.Event
			}
		case undecided:
			waiting = append(waiting, *r)
		case unnoticed:
			et.Unnoticed++
		case unseen:
			et.Unseen++
		}
	}
	et.Waiting = waiting
}

// recoveryVerdict concludes the events that are left, in a copy of the tracker.
func (et *expectationTracker) recoveryVerdict(now parallel.Time, want Expectations) Verdict {
	all := *et
	all.Waiting = slices.Clone(et.Waiting)
	all.settle(func(r *recovery) outcome { return r.conclude(now, want) })
	judged, skipped := all.Recovered+all.Late, all.Unnoticed+all.Unseen+len(all.Waiting)
	const name = "recovery"
	switch {
	case all.Late > 0:
		return Verdict{Name: name, Detail: fmt.Sprintf("not back in the band to stay within %v of %q at time %v (%d of %d events)",
			want.Recovery, all.FirstLate.Label, all.FirstLate.Time, all.Late, judged)}
	case judged > 0:
		return Verdict{Name: name, Held: true, Detail: fmt.Sprintf("back in the band to stay within %v of each event (%d judged, %d not judged)", want.Recovery, judged, skipped)}
	case all.Unnoticed > 0:
		return notJudged(name, "the band cannot tell the events from what came before; give a narrower --band, or a harsher event")
	case all.Unseen > 0:
		return notJudged(name, fmt.Sprintf("no snapshot came within %v of an event; lower --every", want.Recovery))
	case skipped > 0:
		return notJudged(name, fmt.Sprintf("the run ended less than %v after its events; raise --time", want.Recovery))
	}
	return notJudged(name, "there was no event to recover from; add an adversary or a fault that acts after time 0")
}
