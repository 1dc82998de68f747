package check

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/popemu/popemu/agent/parallel"
)

// A chain is a Markov chain from which states are eliminated one by one, as by Grassmann, Taksar and Heyman (1985).
// A state's chance of staying is never stored: its chance of leaving is the sum of its row. So nothing is ever
// subtracted, and the results keep their digits however long the chain lingers.
type chain struct {
	// rows has each state's chances, sorted by their target. columns has at least the states with a chance to go to it.
	rows    [][]entry
	columns [][]node
	// sources counts those exactly.
	sources []int32
	// times has what a step from each state takes on average, with those through eliminated states.
	times   []float64
	entries int64
	merged  []entry // kept to reuse its memory
}

type entry struct {
	to     node
	chance float64
}

// solve sets the exact answers. The first node of each bottom component stands for it, and a further one leads to the start.
func (s *sizeCheck) solve(ctx context.Context) {
	g, source := s.graph, s.graph.len()
	c := &chain{rows: make([][]entry, source+1), columns: make([][]node, source), sources: make([]int32, source), times: make([]float64, source+1)}
	firsts := slices.Repeat([]node{noNode}, len(s.componentSizes))
	for n := source - 1; n >= 0; n-- {
		if index := s.component[n]; index >= 0 {
			firsts[index] = n
		}
	}
	target := func(n node) node {
		if index := s.component[n]; index >= 0 {
			return firsts[index]
		}
		return n
	}
	var transient []node
	for n := range source {
		if s.component[n] >= 0 {
			continue
		}
		var row []entry
		for i, end := g.meetings.span(n); i < end; i++ {
			row = append(row, entry{target(g.meetings.targets[i]), g.meetings.chances[i]})
		}
		c.setRow(n, row)
		c.times[n], transient = 1, append(transient, n)
	}
	c.setRow(source, []entry{{0, 1}})
	if !c.eliminateAll(transient, func(done int) bool {
		const perEntry, perState = 2 * (16 + 4), 96
		p := Progress{Solving: true, Found: int64(len(transient)), Done: int64(done)}
		return s.withinLimits(ctx, p, g.bytes()/2+perEntry*c.entries+perState*int64(source))
	}) {
		return
	}
	if !(c.times[source] < 1e300) {
		s.Limit = TooSlow
		return
	}
	s.MeanInteractions = c.times[source]
	for _, e := range c.rows[source] {
		s.Ends = append(s.Ends, End{s.groupsOf(s.load(e.to)), s.componentSizes[s.component[e.to]], min(e.chance, 1)})
	}
	slices.SortStableFunc(s.Ends, func(a, b End) int { return cmp.Compare(b.Probability, a.Probability) })
}

func (c *chain) setRow(n node, unsorted []entry) {
	slices.SortStableFunc(unsorted, func(a, b entry) int { return cmp.Compare(a.to, b.to) })
	row := unsorted[:0]
	for _, e := range unsorted {
		if last := len(row) - 1; last >= 0 && row[last].to == e.to {
			row[last].chance += e.chance
		} else if e.to != n {
			row = append(row, e)
			c.link(n, e.to)
		}
	}
	c.rows[n] = row
}

func (c *chain) link(from, to node) {
	c.columns[to] = append(c.columns[to], from)
	c.sources[to]++
	c.entries++
}

// eliminateAll always takes the state that adds the fewest entries at most. It reports whether goOn has let it finish.
func (c *chain) eliminateAll(states []node, goOn func(done int) bool) bool {
	cost := func(n node) parallel.Time { return parallel.Time(int(c.sources[n]) * len(c.rows[n])) }
	var queue parallel.Agenda[node]
	for _, n := range states {
		queue.Add(cost(n), n)
	}
	for done, work := 0, parallel.Time(math.MaxInt32); queue.Len() > 0; {
		queued := queue.Next()
		n := queue.Pop()
		if cost(n) > queued { // it has grown meanwhile
			queue.Add(cost(n), n)
			continue
		}
		if work += cost(n) + 64; work > 1<<20 {
			if work = 0; !goOn(done) {
				return false
			}
		}
		c.eliminate(n)
		done++
	}
	return true
}

func (c *chain) eliminate(n node) {
	row, leaving := c.rows[n], 0.0
	for _, e := range row {
		leaving += e.chance
		c.sources[e.to]--
	}
	for i := range row {
		row[i].chance /= leaving
	}
	time := c.times[n] / leaving
	for _, from := range c.columns[n] {
		at, found := slices.BinarySearchFunc(c.rows[from], n, func(e entry, n node) int { return cmp.Compare(e.to, n) })
		if found { // otherwise it has been eliminated
			chance := c.rows[from][at].chance
			c.times[from] += float64(chance * time)
			c.addTo(from, slices.Delete(c.rows[from], at, at+1), row, chance)
		}
	}
	c.entries -= int64(len(row)) + int64(c.sources[n])
	c.rows[n], c.columns[n] = nil, nil
}

// addTo makes a state's row the sum of one and a multiple of another.
func (c *chain) addTo(n node, own, other []entry, factor float64) {
	merged, i := c.merged[:0], 0
	for _, e := range other {
		for ; i < len(own) && own[i].to < e.to; i++ {
			merged = append(merged, own[i])
		}
		switch e.chance = float64(e.chance * factor); {
		case i < len(own) && own[i].to == e.to:
			e.chance += own[i].chance
			i++
		case e.to == n:
			continue
		default:
			c.link(n, e.to)
		}
		merged = append(merged, e)
	}
	c.merged = append(merged, own[i:]...)
	c.rows[n] = append(own[:0], c.merged...)
}
