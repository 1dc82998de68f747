package trace

import (
	"maps"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/observe"
)

// An explanation has at most so many agents, and so many meetings and events.
const (
	MaxAgents = 8
	maxSteps  = 10
)

// An explanation is a choice among the entries of a log.
type explanation struct {
	*Log
	involved map[agent.ID]bool
	// chosen says, by age, whether an entry breaks the condition.
	chosen map[int]bool
	steps  int
}

// Explain returns the entries of some ages, which broke a condition, and the last few that their agents depended on.
//
// An agent depends on each earlier step that changed it, and then on what the other agent of that step
// depended on. So the search goes back in time with a growing set of agents.
func (l *Log) Explain(breaking []int) []observe.Step {
	x := explanation{Log: l, involved: map[agent.ID]bool{}, chosen: map[int]bool{}}
	for _, age := range breaking[:min(len(breaking), MaxAgents/2)] {
		x.choose(age, true)
	}
	x.chooseCauses()
	if x.chooseRaces() {
		x.chooseCauses()
	}

	var steps []observe.Step
	breaks := false
	for _, age := range slices.Backward(slices.Sorted(maps.Keys(x.chosen))) {
		step := l.step(age)
		// An exchange may end after a change that came later than its own. The condition was then broken by both.
		breaks = breaks || x.chosen[age]
		step.Breaks = breaks
		steps = append(steps, step)
	}
	return Assemble(steps)
}

func (x *explanation) chooseCauses() {
	for age := slices.Min(slices.Collect(maps.Keys(x.chosen))); age < x.Len() && x.steps < maxSteps; age++ {
		if _, done := x.chosen[age]; done || !x.changesInvolved(age) {
			continue
		}
		if !x.hasRoomFor(age) { // with a step left out, the states before it would not lead to those after it
			return
		}
		x.choose(age, false)
	}
}

// chooseRaces adds the exchanges of the agents involved that were already under way during an
// earlier chosen step. If three leaders step down in a circle, none of them depends on the second.
func (x *explanation) chooseRaces() (found bool) {
	oldest := slices.Max(slices.Collect(maps.Keys(x.chosen)))
	for age := range oldest {
		e, _ := x.At(age)
		if _, done := x.chosen[age]; done || e.Kind != Met || x.steps >= maxSteps+2 || !x.changesInvolved(age) || !x.hasRoomFor(age) {
			continue
		}
		for other := range x.chosen {
			if earlier, _ := x.At(other); other > age && earlier.Sent < earlier.Time && e.Sent <= earlier.Time {
				x.choose(age, false)
				found = true
				break
			}
		}
	}
	return found
}

// choose adds an entry, and the other half of its exchange if that is next to it.
func (x *explanation) choose(age int, breaks bool) {
	e, _ := x.At(age)
	if _, done := x.chosen[age]; !done {
		x.steps++
	}
	x.involved[e.Agents[0]], x.involved[e.Agents[1]] = true, true
	for near := max(age-1, 0); near <= min(age+1, x.Len()-1); near++ {
		if other, _ := x.At(near); near == age || e.Kind == Met && *other == *e {
			x.chosen[near] = breaks
		}
	}
}

func (x *explanation) changesInvolved(age int) bool {
	e, states := x.At(age)
	for side, id := range e.Agents {
		if x.involved[id] && (e.Kind != Met || !x.protocol.Equal(states.At(side), states.At(2+side))) {
			return true
		}
	}
	return false
}

func (x *explanation) hasRoomFor(age int) bool {
	e, _ := x.At(age)
	return len(x.involved) < MaxAgents || x.involved[e.Agents[0]] && x.involved[e.Agents[1]]
}

func (l *Log) step(age int) observe.Step {
	e, states := l.At(age)
	part := func(side int) observe.Part {
		return observe.Part{ID: e.Agents[side], Before: l.protocol.Values(nil, states.At(side)), After: l.protocol.Values(nil, states.At(2+side))}
	}
	step := observe.Step{Kind: stepKinds[e.Kind], Time: e.Time, Agent: part(0)}
	switch e.Kind {
	case Met:
		step.Peer, step.Interaction, step.Copy, step.Sent = part(1), e.Turn, int(e.Copy), e.Sent
	case Joined, Rejoined:
		step.Agent.Before = nil
	case Left:
		step.Agent.After = nil
	case Overwritten:
	}
	return step
}
