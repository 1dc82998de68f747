package check

import (
	"cmp"
	"context"
	"slices"

	"github.com/popemu/popemu/agent/parallel"
)

// A chain is a Markov chain from which states are eliminated one by one, as by Grassmann, Taksar and Heyman (1985).
// A state's chance of staying is never stored: its chance of leaving is the sum of its row. So nothing is ever
// subtracted, and the results keep their digits however long the chain lingers.
//
// States are numbered in the order of their elimination, and the ends come after all others.
type chain struct {
	rows    []row
	entries int64

	// The row that is being reduced has its chances here, by target. pending has the targets, the lowest first.
	chances []float64
	pending parallel.Agenda[struct{}]
	// work counts the multiplications since the limits were last looked at.
	work int
}

// A row says which later state the chain comes to first from a state, and after how many steps on average.
type row struct {
	targets []int32
	chances []float64
	time    float64
}

// fitRates gives rules with rates the chances of this size, which the run of a counterexample has too. It returns
// the interactions in a unit of time.
func (s *sizeCheck) fitRates() float64 {
	if s.protocol.Rates == nil {
		return float64(s.Agents)
	}
	clear(s.outcomes)
	clear(s.racer.raced)
	return cmp.Or(s.protocol.Rates.Fit(max(s.Agents, 2)), 1)
}

// solve sets the exact answers.
func (s *sizeCheck) solve(ctx context.Context) {
	g, order := s.graph, eliminationOrder(s.graph, s.components)
	// The first node of each bottom component stands for it.
	places, ends, endOf := make([]int32, g.len()), []node(nil), map[int32]int32{}
	for place, n := range order {
		places[n] = int32(place)
	}
	for n := range g.len() {
		if index := s.components.of[n]; s.components.isBottom[index] {
			if _, seen := endOf[index]; !seen {
				endOf[index], ends = int32(len(order)+len(ends)), append(ends, n)
			}
			places[n] = endOf[index]
		}
	}
	c := &chain{chances: make([]float64, len(order)+len(ends))}
	for done, n := range order {
		if c.work += 100; c.work > 1<<22 {
			const perEntry, perState = 16, 128
			c.work = 0
			if !s.withinLimits(ctx, Progress{Solving: true, Found: int64(len(order)), Done: int64(done)}, g.bytes()/2+perEntry*c.entries+perState*int64(g.len())) {
				return
			}
		}
		for i, end := g.meetings.span(n); i < end; i++ {
			c.add(places[g.meetings.targets[i]], g.meetings.chances[i])
		}
		c.rows = append(c.rows, c.reduce(1, int32(done)))
	}
	c.add(places[0], 1)
	answer := c.reduce(0, -1)
	if !(answer.time < 1e300) {
		s.Limit = TooSlow
		return
	}
	s.MeanInteractions = answer.time
	for i, target := range answer.targets {
		n := ends[int(target)-len(order)]
		s.Ends = append(s.Ends, End{s.groupsOf(s.load(n)), s.components.sizes[s.components.of[n]], answer.chances[i]})
	}
	slices.SortStableFunc(s.Ends, func(a, b End) int { return cmp.Compare(b.Probability, a.Probability) })
}

func (c *chain) add(target int32, chance float64) {
	if c.chances[target] == 0 {
		c.pending.Add(parallel.Time(target), struct{}{})
	}
	c.chances[target] += chance
}

// reduce returns the row of the chances that have been added, for a state whose own step takes a time.
func (c *chain) reduce(time float64, self int32) (r row) {
	leaving, chances := 0.0, c.chances
	for c.pending.Len() > 0 {
		target := int32(c.pending.Next())
		c.pending.Pop()
		chance := chances[target]
		switch chances[target] = 0; {
		case chance == 0 || target == self:
		case int(target) >= len(c.rows):
			r.targets, r.chances, leaving = append(r.targets, target), append(r.chances, chance), leaving+chance
		default:
			through := &c.rows[target]
			time += float64(chance * through.time)
			c.work += len(through.targets)
			for i, onward := range through.chances[:len(through.targets)] {
				next := &chances[through.targets[i]]
				if *next == 0 {
					c.pending.Add(parallel.Time(through.targets[i]), struct{}{})
				}
				*next += float64(chance * onward)
			}
		}
	}
	for i := range r.chances {
		r.chances[i] /= leaving
	}
	r.time, c.entries = time/leaving, c.entries+int64(cap(r.targets))
	return r
}
