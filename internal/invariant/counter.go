package invariant

import (
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/observe"
)

// A Group is a number of agents in the state with a number. It may be negative, to take back a change that does not count yet.
type Group struct{ State, Count int }

// A Counter judges configurations that come in any order, and not as a run.
type Counter struct {
	judge  Judge
	states *state.Set
	groups []Group
	// classes has those of the states so far.
	classes []int
}

// NewCounter returns a counter for the states of a set, which may grow. It needs a call of SetFirst.
func NewCounter(p *state.Protocol, states *state.Set, always, finally []Condition) *Counter {
	c := &Counter{judge: Judge{always: always, finally: finally}, states: states}
	c.judge.population = NewPopulation(p, func() state.Groups {
		g := state.Groups{States: p.NewList(0), Counts: []int{}}
		for _, each := range c.groups {
			g.States.Append(states.At(each.State))
			g.Counts = append(g.Counts, each.Count)
		}
		return g
	})
	c.judge.population.ahead = func(func(_, _ state.Ref)) {}
	return c
}

// SetFirst says what the configuration was at time 0.
func (c *Counter) SetFirst(groups []Group) {
	defer c.judge.catch()
	c.set(groups)
	c.judge.population.noteFirst()
	c.judge.quick = nil
	c.judge.makeQuick()
}

// ReadsFirst reports whether a verdict so far may have depended on that.
func (c *Counter) ReadsFirst() bool { return c.judge.population.readsFirst }

// Failure returns the error of a condition that could not be judged, or nil.
func (c *Counter) Failure() error { return c.judge.failure }

func (c *Counter) set(groups []Group) {
	p := c.judge.population
	for _, m := range p.measures {
		for _, g := range c.groups {
			m.add(m.column.of(c.states.At(g.State)), -int64(g.Count))
		}
		for _, g := range groups {
			m.add(m.column.of(c.states.At(g.State)), int64(g.Count))
		}
	}
	for p.classes != nil && len(c.classes) < c.states.Len() {
		c.classes = append(c.classes, p.protocol.Class(c.states.At(len(c.classes))))
	}
	p.n = 0
	clear(p.counts)
	for _, g := range groups {
		if p.n += int64(g.Count); p.classes != nil {
			p.counts[c.classes[g.State]] += int64(g.Count)
		}
	}
	c.groups = append(c.groups[:0], groups...)
}

// Always returns how a configuration breaks a condition that must always hold, or nil.
func (c *Counter) Always(groups []Group) *observe.Violation {
	if len(c.judge.always) == 0 || c.judge.failure != nil {
		return nil
	}
	defer c.judge.catch()
	c.set(groups)
	if hold, _ := c.judge.askQuickly(); hold {
		return nil
	}
	return c.judge.violationOf(c.judge.always)
}

// Finally returns how a configuration breaks a condition that must finally hold, or nil.
func (c *Counter) Finally(groups []Group) *observe.Violation {
	if len(c.judge.finally) == 0 || c.judge.failure != nil {
		return nil
	}
	defer c.judge.catch()
	c.set(groups)
	v := c.judge.violationOf(c.judge.finally)
	if v != nil {
		v.Finally = true
	}
	return v
}
