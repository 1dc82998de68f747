package invariant

import (
	"math"
	"math/big"
	"slices"
)

// First has every quantity of the population at time 0, since a condition may read any of them later. Checkpoints store it.
type First struct {
	Agents int64
	Counts []int64
	// These are by variable, and then for the output.
	Total, Least, Most []Value
}

// FirstOf returns the quantities that a population had at time 0, or nil if those are not known.
func FirstOf(p *Population) *First { return p.first }

// noteFirst takes the population as it is now for that of time 0.
func (s *shared) noteFirst() {
	f := &First{Agents: s.n, Counts: slices.Clone(s.counts)}
	for k := range len(s.protocol.Variables) + 1 {
		c := newColumn(s.protocol, k)
		total, least, most := newMeasure(Quantity{Kind: Total}, c), int64(math.MaxInt64), int64(math.MinInt64)
		c.each(s.agents(), func(x, count int64) {
			total.add(x, count)
			least, most = min(least, c.rank(x)), max(most, c.rank(x))
		})
		lowest, highest := Value{Real: math.Inf(1)}, Value{Real: math.Inf(-1)}
		if s.n > 0 {
			lowest, highest = c.value(c.rank(least)), c.value(c.rank(most))
		}
		f.Total, f.Least, f.Most = append(f.Total, total.value()), append(f.Least, lowest), append(f.Most, highest)
	}
	s.first = f
}

func (s *shared) readFirst(q Quantity) Value {
	if s.first == nil {
		panic("the population at time 0 is not known, because the run had no conditions when it was saved")
	}
	s.readsFirst = true
	switch q.Kind {
	case Agents:
		return Value{Whole: big.NewInt(s.first.Agents)}
	case Count:
		return Value{Whole: big.NewInt(s.first.Counts[s.classNamed(q.Of)])}
	case Total:
		return s.first.Total[s.variableNamed(q.Of)]
	case Least:
		return s.first.Least[s.variableNamed(q.Of)]
	default:
		return s.first.Most[s.variableNamed(q.Of)]
	}
}
