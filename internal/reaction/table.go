package reaction

import (
	"cmp"
	"slices"

	"github.com/popemu/popemu/agent/rules"
)

// A table has the reactions of one agent, or those of two, by their states. The state s of one agent is looked up as of(0, s).
type table struct {
	states  int
	entries []entry
	// starts has the index of the first entry for each initiator and responder, and then the number of entries.
	starts []int32
	// most is the largest sum of rates for the same agents.
	most float64
}

// An entry is a reaction. sum adds its rate to those of the earlier ones for the same agents.
type entry struct {
	place     int
	to        [2]rules.State
	rate, sum float64
}

func newTable(reactions []rules.Reaction, agents, states int) table {
	places := states
	if agents == 2 {
		places *= states
	}
	t := table{states: states, starts: make([]int32, places+1)}
	for _, r := range reactions {
		if len(r.From) != agents {
			continue
		}
		e := entry{rate: r.Rate}
		for i, s := range r.From {
			e.place, e.to[i] = e.place*states+int(s), r.To[i]
		}
		t.entries = append(t.entries, e)
	}
	// The slowest come first, so that their rates are not lost in the sums.
	slices.SortStableFunc(t.entries, func(a, b entry) int { return cmp.Or(cmp.Compare(a.place, b.place), cmp.Compare(a.rate, b.rate)) })
	for i := range t.entries {
		e := &t.entries[i]
		if e.sum = e.rate; i > 0 && t.entries[i-1].place == e.place {
			e.sum += t.entries[i-1].sum
		}
		t.most = max(t.most, e.sum)
		t.starts[e.place+1]++
	}
	for place := 1; place < len(t.starts); place++ {
		t.starts[place] += t.starts[place-1]
	}
	return t
}

func (t *table) of(u, v rules.State) []entry {
	place := int(u)*t.states + int(v)
	return t.entries[t.starts[place]:t.starts[place+1]]
}

// pick returns the entry that a coin falls on, or nil.
func pick(entries []entry, coin, scale float64) *entry {
	for i := range entries {
		if coin < entries[i].sum*scale {
			return &entries[i]
		}
	}
	return nil
}
