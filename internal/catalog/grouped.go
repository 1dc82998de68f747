package catalog

import (
	"fmt"
	"math"

	"github.com/popemu/popemu/scheduler"
)

// maxListed is the most agents for which the counts engine makes a start one agent at a time.
const maxListed = 1e7

// isGrouped reports whether a start is a few groups of equal agents.
func (t *typedModel[S]) isGrouped(start Start) bool {
	return start.random == 0 && start.named == nil && (!start.own || t.abilities.Starter == nil)
}

func (t *typedModel[S]) CheckCounts(start Start, agents int) error {
	if agents > maxListed && !t.isGrouped(start) {
		return fmt.Errorf("this start is made agent by agent, which the counts engine does for up to %.0f: use counts, source or estimate", maxListed)
	}
	return nil
}

// groups returns the groups of such a start, which has been checked.
func (t *typedModel[S]) groups(start Start, agents int) (all []scheduler.Group[S]) {
	rest, placed := t.protocol.Fresh(), 0
	add := func(state S, count int) {
		all = append(all, scheduler.Group[S]{State: state, Agents: count})
	}
	for i, end := range start.groupEnds(agents) {
		state, _ := t.stateNamed(start.groups[i].name)
		add(state, end-placed)
		placed = end
	}
	if start.sources > 0 {
		add(t.source(), start.sources)
	}
	if start.estimate > 0 {
		rest = t.estimating(start.estimate)
	}
	add(rest, agents-placed-start.sources)
	return all
}

// groupEnds shares out some agents. For each group it returns how many are in that and those before it.
func (s Start) groupEnds(agents int) (ends []int) {
	total, sum := 0.0, 0.0
	for _, g := range s.groups {
		total += g.amount
	}
	for _, g := range s.groups {
		sum += g.amount
		ends = append(ends, int(math.Round(sum/total*float64(agents))))
	}
	return ends
}
