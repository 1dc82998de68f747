package invariant

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/internal/trace"
	"github.com/popemu/popemu/scheduler/observe"
)

// A Condition is documented as scheduler.Invariant.
type Condition struct {
	Name  string
	Holds func(*Population) bool

	quick func(*Population) Quick
	first *First
}

// A Quick is a quicker form of a condition, for one population. It may say false where the condition holds, but
// never true where it does not. With true it gives a number of further meetings that cannot break the condition.
type Quick func() (holds bool, safe int)

// WithQuick gives a condition such a form.
func WithQuick(c Condition, quick func(*Population) Quick) Condition {
	c.quick = quick
	return c
}

// WithFirst tells a condition the quantities of time 0, for a run whose checkpoint lacks them.
func WithFirst(c Condition, first *First) Condition {
	c.first = first
	return c
}

// A Judge follows a run change by change, and ends it when a condition that must always hold does not.
// The methods that an engine calls are only for a judge that has such conditions.
type Judge struct {
	always, finally []Condition
	// quick has the quick form of each of always.
	quick      []Quick
	population *Population
	// Log has the changes that lead up to a violation. The engine adds the meetings.
	Log *trace.Log
	// Ahead must be set by an engine that shows changes one by one, if its states may be ahead of what it has
	// shown. It visits the changes that it has yet to show.
	Ahead func(visit func(before, after state.Ref))
	// Follows says that the engine shows it every change, as it must if a condition is to hold always.
	Follows bool
	// events is the number of those that have not been judged.
	events int

	violation *observe.Violation
	failure   error
	// asked is the condition that was asked last, which a panic is blamed on.
	asked *Condition
	// meetings has the states of those in a call of AfterMeetings, of which so many have been counted.
	meetings    state.List
	counted     int
	findClasses func(into []int, states state.List)
	classes     []int // kept to reuse its memory
}

// NewJudge returns a judge that has yet to be shown the agents.
func NewJudge(p *state.Protocol, always, finally []Condition) *Judge {
	j := &Judge{always: always, finally: finally, Log: trace.NewLog(p)}
	j.Ahead = j.uncountedMeetings
	return j
}

// Saved is a judge in a checkpoint.
type Saved struct {
	First     *First
	Log       trace.Saved
	Violation *observe.Violation
}

// Save returns all that Begin needs to go on.
func (j *Judge) Save() *Saved { return &Saved{j.population.first, j.Log.Save(), j.violation} }

// Begin shows the judge the agents of a new run if saved is nil, and else those of a restored one.
func (j *Judge) Begin(population *Population, saved *Saved) {
	defer j.catch()
	j.population = population
	population.ahead = j.Ahead
	population.recount()
	j.Ahead(func(before, after state.Ref) { population.move(after, before) })
	if saved == nil {
		population.noteFirst()
	} else {
		j.load(saved)
	}
	j.makeQuick()
}

func (j *Judge) load(saved *Saved) {
	population := j.population
	population.first, j.violation = saved.First, saved.Violation
	for _, c := range slices.Concat(j.always, j.finally) {
		population.first = cmp.Or(population.first, c.first)
	}
	if len(j.always) > 0 {
		j.Log.Load(saved.Log)
	}
}

func (j *Judge) makeQuick() {
	for _, c := range j.always {
		holds := func() (bool, int) { return c.Holds(j.population), 0 }
		if c.quick != nil {
			holds = c.quick(j.population)
		}
		j.quick = append(j.quick, holds)
	}
}

// Ended reports whether a condition has been broken or has failed. The judge may be nil.
func (j *Judge) Ended() bool { return j != nil && (j.violation != nil || j.failure != nil) }

// Violation returns that of a condition that must always hold, or nil.
func (j *Judge) Violation() *observe.Violation { return j.violation }

// Failure returns the error of a condition that could not be judged, or nil.
func (j *Judge) Failure() error { return j.failure }

// Change counts an agent in another state.
func (j *Judge) Change(before, after state.Ref) { j.population.move(before, after) }

// Event takes what has happened to an agent other than by a meeting. The state before a join and that
// after a leave are nil.
func (j *Judge) Event(now parallel.Time, kind trace.Kind, id agent.ID, before, after state.Ref) {
	switch {
	case before.IsNil():
		j.population.add(after, 1)
		before = after
	case after.IsNil():
		j.population.add(before, -1)
		after = before
	default:
		j.population.move(before, after)
	}
	j.Log.Add(trace.Entry{Time: now, Agents: [2]agent.ID{id, id}, Kind: kind}, [...]state.Ref{before, before, after, after})
	j.events++
}

// catch turns a panic into the judge's failure. It must be deferred.
func (j *Judge) catch() {
	if cause := recover(); cause != nil {
		j.failure = fmt.Errorf("%q failed: %v", cmp.Or(j.asked, &slices.Concat(j.always, j.finally)[0]).Name, cause)
	}
}

// askQuickly asks the quick forms of all conditions that must always hold, as if they were one.
func (j *Judge) askQuickly() (hold bool, safe int) {
	safe = math.MaxInt
	for i, quick := range j.quick {
		j.asked = &j.always[i]
		holds, own := quick()
		if !holds {
			return false, 0
		}
		safe = min(safe, own)
	}
	return true, safe
}

// violationOf asks some conditions. It returns nil if all hold, and else a violation with no time or steps.
func (j *Judge) violationOf(conditions []Condition) (v *observe.Violation) {
	p := j.population
	for i := range conditions {
		j.asked = &conditions[i]
		switch {
		case j.asked.Holds(p):
		case v != nil:
			v.Others = append(v.Others, j.asked.Name)
		default: // it is asked again, since noting what it reads takes time
			p.readings = []observe.Reading{}
			j.asked.Holds(p)
			v = &observe.Violation{Condition: j.asked.Name, Values: p.readings}
			p.readings = nil
		}
	}
	return v
}

// findViolation judges the conditions that must always hold, and reports whether it has found a violation.
func (j *Judge) findViolation() bool {
	defer j.catch()
	if j.Ended() || !j.population.takeChanged() {
		return false
	}
	if hold, _ := j.askQuickly(); hold {
		return false
	}
	j.violation = j.violationOf(j.always)
	return j.violation != nil
}

// AfterEvents judges at the start of a run, or after all events of one time.
func (j *Judge) AfterEvents(now parallel.Time, interactions uint64) {
	if j.findViolation() {
		j.violation.Time, j.violation.Interaction = now, interactions
		if j.events > 0 {
			j.violation.Steps = j.Log.Explain(j.relevantEvents())
		}
	}
	j.events = 0
}

// relevantEvents returns the ages of the last events that moved an agent into or out of a state whose count
// the broken condition read. If there are none, it returns those of all.
func (j *Judge) relevantEvents() []int {
	var all, relevant []int
	p := j.population
	isRead := func(s state.Ref) bool {
		return p.classes != nil && slices.ContainsFunc(j.violation.Values, func(r observe.Reading) bool {
			return r.Name == Quantity{Count, p.classes[p.protocol.Class(s)]}.String()
		})
	}
	for age := 0; len(all) < j.events && age < j.Log.Len(); age++ {
		if e, _ := j.Log.At(age); e.Kind == trace.Met { // an event has ended a handshake
			continue
		}
		all = append(all, age)
		if _, states := j.Log.At(age); isRead(states.At(0)) || isRead(states.At(2)) {
			relevant = append(relevant, age)
		}
	}
	if relevant == nil {
		return all
	}
	return relevant
}

// AmidEvents reports whether there have been events that have yet to be judged.
func (j *Judge) AmidEvents() bool { return j.events > 0 }

// AfterExchange judges after the changes of an exchange have been counted and added to the log. Amid
// the events of one time it waits for the last of those.
func (j *Judge) AfterExchange(meeting trace.Entry) {
	if !j.AmidEvents() && j.findViolation() {
		j.explain(meeting)
	}
}

// explain completes the violation that a meeting has brought about.
func (j *Judge) explain(meeting trace.Entry) {
	var breaking []int
	for age := 0; age < j.Log.Len() && len(breaking) < 2; age++ {
		if e, _ := j.Log.At(age); e.Kind == trace.Met && e.Turn == meeting.Turn && e.Copy == meeting.Copy {
			breaking = append(breaking, age)
		}
	}
	j.violation.Time, j.violation.Interaction = meeting.Time, meeting.Turn
	if breaking != nil {
		j.violation.Steps = j.Log.Explain(breaking)
	}
}

// Finally judges the conditions that must hold at the end. The run may go on afterwards.
func (j *Judge) Finally(now parallel.Time, interactions uint64) *observe.Violation {
	defer j.catch()
	if !j.Follows {
		j.population.recount()
	}
	v := j.violationOf(j.finally)
	if v != nil {
		v.Finally, v.Time, v.Interaction = true, now, interactions
	}
	return v
}
