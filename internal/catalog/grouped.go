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
	rest, total := t.protocol.Fresh(), 0.0
	add := func(state S, count int) {
		all = append(all, scheduler.Group[S]{State: state, Agents: count})
	}
	for _, g := range start.groups {
		total += g.amount
	}
	placed, sum := 0, 0.0
	for _, g := range start.groups {
		state, _ := t.stateNamed(g.name)
		sum += g.amount
		upTo := int(math.Round(sum / total * float64(agents)))
		add(state, upTo-placed)
		placed = upTo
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
