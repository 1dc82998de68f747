// Package adversary decides who joins, leaves, crashes or is corrupted, and when.
//
// An [Adversary] is woken at times of its own choosing and works on a [Population]. The
// built-in ones are structs whose exported fields are their parameters. Those with a pointer
// receiver remember things, so each run needs its own.
package adversary

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
)

// An Adversary changes the population. To be checkpointed it must also be a persist.Plugin.
type Adversary interface {
	// Act is called when the run starts and then at each time that it returns, which must be
	// after now, or parallel.Never. All of its randomness must come from rng.
	Act(now parallel.Time, pop Population, rng *random.Stream) (next parallel.Time, err error)
}

// A Follower is an adversary whose plans depend on who is present.
type Follower interface {
	Adversary
	// Notice is called after another adversary has added or removed agents. It must not
	// change the population, and its result replaces the time of the next Act.
	Notice(now parallel.Time, pop Population, rng *random.Stream) (next parallel.Time)
}

// Values are an agent's state, as the values of its protocol's variables in order. A real
// number is in the form that agent.Variable describes.
type Values []int64

// A Population is the agents present, in slots 0 to Len()−1. It is valid only during the
// call that it is passed to. Every method takes constant time.
type Population interface {
	Len() int
	// ID returns the lasting name of the agent in a slot.
	ID(slot int) agent.ID
	// Slot finds an agent, and reports whether it is present.
	Slot(id agent.ID) (slot int, present bool)
	// NextID returns the name that the next newcomer will get.
	NextID() agent.ID

	// Join adds a fresh agent in a new last slot. It fails if memory would run out.
	Join() (agent.ID, error)
	// Rejoin brings back an agent that has left, in the given state or, if that is nil, fresh.
	Rejoin(id agent.ID, state Values) error
	// Leave removes an agent. The agent in the last slot takes its place.
	Leave(slot int)

	Output(slot int) float64
	State(slot int) Values
	// SetState overwrites an agent's state, unless it is frozen.
	SetState(slot int, state Values)
	// Freeze stops an agent from changing, though others still read it. Thaw undoes that.
	Freeze(slot int)
	Thaw(slot int)

	// Mark notes an event. Plots show it, and convergence is measured anew from it. Mark a
	// strike or the start of a process, not each of its small steps.
	Mark(label string)
}

// during runs one step of a process that lasts for a window. It marks the window's opening and
// closing as events, and does not call step outside the window.
func during(w parallel.Window, name string, now parallel.Time, pop Population, step func() (parallel.Time, error)) (parallel.Time, error) {
	switch {
	case now < w.At:
		return w.At, nil
	case now >= w.End():
		pop.Mark(name + " ends")
		return parallel.Never, nil
	case now == w.At:
		pop.Mark(name + " starts")
	}
	next, err := step()
	return min(next, w.End()), err
}

// strikes runs an action at the opening of a window and then, unless every is zero, at that
// interval until it closes.
func strikes(w parallel.Window, every parallel.Time, name string, now parallel.Time, pop Population, strike func() error) (parallel.Time, error) {
	if every > 0 {
		return during(w, name, now, pop, func() (parallel.Time, error) { return now.Add(every), strike() })
	}
	if now < w.At {
		return w.At, nil
	}
	pop.Mark(name)
	return parallel.Never, strike()
}

// after returns the time a random number of units from now, but never now itself.
func after(now parallel.Time, units float64) parallel.Time {
	return now.Add(max(1, parallel.Units(units)))
}

// poisson returns the time of the next event of a Poisson process that runs during a window,
// or of the window's next edge. The process has no memory, so this may be drawn again
// whenever the rate changes.
func poisson(w parallel.Window, now parallel.Time, rate float64, rng *random.Stream) parallel.Time {
	switch {
	case now < w.At:
		return w.At
	case now >= w.End():
		return parallel.Never
	case rate <= 0:
		return w.End()
	}
	return min(after(now, rng.Exponential()/rate), w.End())
}
