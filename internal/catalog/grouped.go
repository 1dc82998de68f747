package catalog

import (
	"fmt"
	"math"

	"github.com/popemu/popemu/internal/state"
)

// maxListed is the most agents for which the counts engine makes a start one agent at a time.
const maxListed = 1e7

// isGrouped reports whether a start is a few groups of equal agents.
func (m *Model) isGrouped(start Start) bool {
	return start.random == 0 && start.named == nil && (!start.own || m.protocol.Start == nil)
}

// CheckCounts is Check for what the counts engine needs besides.
func (m *Model) CheckCounts(start Start, agents int) error {
	if agents > maxListed && !m.isGrouped(start) {
		return fmt.Errorf("this start is made agent by agent, which the counts engine does for up to %.0f: use counts, source or estimate", maxListed)
	}
	return nil
}

// groups returns the groups of such a start, which has been checked.
func (m *Model) groups(start Start, agents int) state.Groups {
	p := m.protocol
	all, placed := state.Groups{States: p.NewList(0)}, 0
	add := func(s state.Ref, count int) {
		all.States.Append(s)
		all.Counts = append(all.Counts, count)
	}
	for i, end := range start.groupEnds(agents) {
		member, _ := m.stateNamed(start.groups[i].name)
		add(member, end-placed)
		placed = end
	}
	if start.sources > 0 {
		add(made(p, p.Source), start.sources)
	}
	rest := made(p, p.Fresh)
	if start.estimate > 0 {
		p.Estimating(rest, start.estimate)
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
