package search

import (
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/delivery"
)

// A Way is a kind of run that a search tries.
type Way struct {
	Name string
	// Depth is that of delivery.PCT. At 0 the steps are those of delivery.Random.
	Depth int
	// InOrder lets each exchange end before the next begins, as in the model, in place of either.
	InOrder bool
	delivery.Faults
	// These are chances for each step. A paused agent goes on, and a crashed one comes back with the state
	// that it had, a few exchanges later.
	Pause, Crash, Join float64
}

// DefaultWays returns each order and each fault alone, and mixtures. Those without churn come first.
func DefaultWays() []Way {
	all := delivery.Faults{Loss: 0.05, Duplicate: 0.05, Timeout: 0.03}
	return []Way{
		{Name: "in order", InOrder: true},
		{Name: "random"},
		{Name: "pct 2", Depth: 2},
		{Name: "pct 3", Depth: 3},
		{Name: "pct 5", Depth: 5},
		{Name: "losses", Faults: delivery.Faults{Loss: 0.15}},
		{Name: "duplicates", Faults: delivery.Faults{Duplicate: 0.15}},
		{Name: "timeouts", Faults: delivery.Faults{Timeout: 0.1}},
		{Name: "pauses", Pause: 0.1},
		{Name: "pct 3 with faults", Depth: 3, Faults: all},
		{Name: "crashes", InOrder: true, Crash: 0.08},
		{Name: "joins", Join: 0.05},
		{Name: "all at once", Faults: all, Pause: 0.02, Crash: 0.03, Join: 0.01},
	}
}

// A trial is the delivery scheduler of one run of a search. It ends the run after so many exchanges.
type trial struct {
	Way
	order     delivery.Scheduler
	exchanges int
	// active are the agents that meet. With few of them races are likely, however many there are.
	active []agent.ID
	// sampled leaves the pairs to the run's sampler.
	sampled bool
	// undo has the steps that end the pauses and the crashes.
	undo []delivery.Step
}

func newTrial(w Way, z size, agents int, sampled bool, rng *random.Stream) *trial {
	t := &trial{Way: w, order: delivery.Random{Faults: w.Faults}, exchanges: z.exchanges, sampled: sampled}
	if w.Depth > 0 {
		// An exchange has from three steps to five, and the changes of priority should fall within the run.
		t.order = &delivery.PCT{Faults: w.Faults, Depth: w.Depth, Exchanges: z.exchanges, Steps: (3 + rng.IntN(3)) * z.exchanges}
	}
	for len(t.active) < min(z.agents, agents) {
		id := agent.ID(rng.IntN(agents))
		if rng.Bool() { // a start often sets the first agents apart
			id = agent.ID(len(t.active))
		}
		if !slices.Contains(t.active, id) {
			t.active = append(t.active, id)
		}
	}
	return t
}

// Next implements delivery.Scheduler.
func (t *trial) Next(v *delivery.View, rng *random.Stream) (delivery.Step, error) {
	if s, churns := t.churn(v, rng); churns {
		return s, nil
	}
	limited := *v
	limited.CanBegin = v.CanBegin && t.exchanges > 0 && len(t.active) >= 2
	if !limited.CanBegin && len(v.Messages) == 0 && (t.exchanges == 0 || len(t.undo) > 0) {
		if len(t.undo) > 0 {
			return t.takeUndo(0), nil
		}
		return delivery.Step{}, delivery.ErrDone
	}
	s, err := v.Oldest(), error(nil)
	if !t.InOrder && (limited.CanBegin || len(v.Messages)+len(v.Timers) > 0) {
		s, err = t.order.Next(&limited, rng)
	}
	switch {
	case s.Action != delivery.Begin:
		return s, err
	case !limited.CanBegin:
		return s, delivery.ErrDone
	}
	t.exchanges--
	if t.sampled {
		return s, err
	}
	i, k := rng.IntN(len(t.active)), 1+rng.IntN(len(t.active)-1)
	return delivery.Step{Action: delivery.Meet, Agent: t.active[i], Peer: t.active[(i+k)%len(t.active)], Coins: rng.Uint64()}, err
}

// churn returns a step that changes the population, if it is time for one.
func (t *trial) churn(v *delivery.View, rng *random.Stream) (s delivery.Step, churns bool) {
	const comeBack = 0.08
	if len(t.undo) > 0 && rng.Float64() < comeBack {
		return t.takeUndo(rng.IntN(len(t.undo))), true
	}
	if t.exchanges == 0 || len(t.active) == 0 {
		return s, false
	}
	i := rng.IntN(len(t.active))
	switch id, draw := t.active[i], rng.Float64(); {
	case draw < t.Join:
		t.active = append(t.active, v.Agents.NextID())
		return delivery.Step{Action: delivery.Join}, true
	case slices.ContainsFunc(t.undo, func(s delivery.Step) bool { return s.Agent == id }):
	case draw < t.Join+t.Pause:
		t.undo = append(t.undo, delivery.Step{Action: delivery.Resume, Agent: id})
		return delivery.Step{Action: delivery.Pause, Agent: id}, true
	case draw < t.Join+t.Pause+t.Crash && v.Agents.Len() > 2:
		t.active, t.undo = slices.Delete(t.active, i, i+1), append(t.undo, delivery.Step{Action: delivery.Rejoin, Agent: id})
		return delivery.Step{Action: delivery.Leave, Agent: id}, true
	}
	return s, false
}

func (t *trial) takeUndo(i int) delivery.Step {
	s := t.undo[i]
	t.undo = slices.Delete(t.undo, i, i+1)
	if s.Action == delivery.Rejoin {
		t.active = append(t.active, s.Agent)
	}
	return s
}
