package invariant

import (
	"slices"

	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/internal/trace"
)

// Meetings are some that an engine has carried out together, and that changed something.
type Meetings struct {
	// States has those of each meeting, as in a log.
	States state.List
	// Describe fills in the entries of so many of the first.
	Describe func(entries []trace.Entry)
	// IsFirstHalf, if set, reports whether the one after a meeting is the other half of its exchange.
	IsFirstHalf func(i int) bool
}

// AfterMeetings judges after each of some meetings in turn, until the run ends. It returns how many it
// has counted. If the run has ended, the engine must undo the others.
func (j *Judge) AfterMeetings(m *Meetings) int {
	j.meetings, j.counted = m.States, 0
	j.countUntilViolation(m)
	j.meetings = state.List{}

	entries := j.Log.AddMany(m.States.Part(0, trace.StatesPerEntry*j.counted))
	m.Describe(entries)
	if j.violation != nil {
		j.explain(entries[len(entries)-1])
	}
	return j.counted
}

// countUntilViolation is the hot loop of a run with conditions.
func (j *Judge) countUntilViolation(m *Meetings) {
	defer j.catch()
	p, states := j.population, m.States
	counts, reads := p.counts, p.readsClass
	if p.classes != nil {
		j.classes = slices.Grow(j.classes[:0], states.Len())[:states.Len()]
		if j.findClasses == nil {
			j.findClasses = p.protocol.ClassFinder()
		}
		j.findClasses(j.classes, states)
	}
	changed, safeUpTo := false, 0
	for first := 0; first < states.Len(); first += trace.StatesPerEntry {
		j.counted++
		if p.classes != nil {
			c := (*[trace.StatesPerEntry]int)(j.classes[first:])
			counts[c[0]]--
			counts[c[1]]--
			counts[c[2]]++
			counts[c[3]]++
			changed = changed || reads[c[0]] || reads[c[1]] || reads[c[2]] || reads[c[3]]
		}
		for _, measure := range p.measures {
			measure.move(states.At(first), states.At(first+2))
			measure.move(states.At(first+1), states.At(first+3))
		}
		if m.IsFirstHalf != nil && m.IsFirstHalf(j.counted-1) {
			continue
		}
		if len(p.measures) > 0 {
			changed = p.takeChanged() || changed
		}
		if changed && j.counted > safeUpTo {
			hold, safe := j.askQuickly()
			safeUpTo = j.counted + safe
			if !hold {
				j.violation = j.violationOf(j.always)
			}
			if j.violation != nil {
				return
			}
		}
		changed = false
	}
}

// uncountedMeetings visits the changes of the meetings that AfterMeetings has yet to count.
func (j *Judge) uncountedMeetings(visit func(before, after state.Ref)) {
	for first := trace.StatesPerEntry * j.counted; first < j.meetings.Len(); first += trace.StatesPerEntry {
		visit(j.meetings.At(first), j.meetings.At(first+2))
		visit(j.meetings.At(first+1), j.meetings.At(first+3))
	}
}
