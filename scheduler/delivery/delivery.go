// Package delivery decides what happens next among agents on the virtual clock.
//
// A sampler says who meets whom. A [Scheduler] says in which order things happen: the next exchange begins, a
// message arrives or is lost, or a timer fires. It takes the place of a network. A scheduler with a pointer
// receiver remembers things, so each run needs its own. Package deliverytest checks one.
package delivery

import (
	"errors"
	"slices"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// A Scheduler picks the steps of a run. One goroutine calls it. It may also be a sampler.Warner or an io.Closer.
//
// Parallel time advances only when an exchange begins. So that a run ends, one that has picked 10,000
// other steps in a row is overruled until the next exchange has begun.
type Scheduler interface {
	// Next returns a step that the view allows. All of its randomness must come from rng.
	Next(v *View, rng *random.Stream) (Step, error)
}

// ErrDone from Next ends the run, once the open exchanges have ended in order.
var ErrDone = errors.New("no more steps")

// A View is what could happen next. It is valid only during the call that it is passed to.
type View struct {
	// CanBegin says that another exchange may begin. It is true if there is no message and no timer.
	CanBegin bool
	// Begun is the number of the last exchange. They are numbered from 1.
	Begun uint64
	// Messages are those under way, and Timers those that run. In both the oldest comes first.
	Messages []Message
	Timers   []Timer
	Agents   Agents
}

// Agents are those present, as adversary.Population documents.
type Agents interface {
	Len() int
	ID(slot int) agent.ID
	Slot(id agent.ID) (slot int, present bool)
	NextID() agent.ID
	Output(slot int) float64
	State(slot int) adversary.Values
}

// A Kind says what a message is.
type Kind string

// An exchange has a request and an answer. The other kinds belong to the handshake, or to a full inbox.
const (
	Request Kind = "request"
	Answer  Kind = "answer"
	Refusal Kind = "refusal"
	Commit  Kind = "commit"
	Abort   Kind = "abort"
	Done    Kind = "done"
)

// A Message is on its way from one agent to another.
type Message struct {
	Exchange uint64
	Kind     Kind
	// Copy counts the older messages under way that have the same exchange and kind.
	Copy     int
	From, To agent.ID
}

// Step returns the step that does something to the message: [Deliver], [Lose] or [Duplicate].
func (m Message) Step(a Action) Step {
	return Step{Action: a, Exchange: m.Exchange, Kind: m.Kind, Copy: m.Copy}
}

// A Timer is that of an agent that waits for a message.
type Timer struct {
	Exchange uint64
	Agent    agent.ID
	// Due says that no message of the exchange is under way, so that only a timer can take it further.
	Due bool
}

// Step returns the step in which the timer fires.
func (t Timer) Step() Step { return Step{Action: Timeout, Exchange: t.Exchange, Agent: t.Agent} }

// Oldest returns the step of an orderly network: the oldest message arrives, or else the oldest timer
// fires, or else an exchange begins. A scheduler needs more than that: an agent may ask a paused one again
// and again, and the pause ends only if time advances.
func (v *View) Oldest() Step {
	switch {
	case len(v.Messages) > 0:
		return v.Messages[0].Step(Deliver)
	case len(v.Timers) > 0:
		return v.Timers[0].Step()
	}
	return Step{Action: Begin}
}

// AppendChoices appends the steps of a network that loses nothing and has no early timeout: [Begin] if
// that is allowed, each delivery, and each timer that is due. There is at least one.
func (v *View) AppendChoices(steps []Step) []Step {
	if v.CanBegin {
		steps = append(steps, Step{Action: Begin})
	}
	for _, m := range v.Messages {
		steps = append(steps, m.Step(Deliver))
	}
	for _, t := range v.Timers {
		if t.Due {
			steps = append(steps, t.Step())
		}
	}
	return steps
}

// Allows reports whether a step can happen now.
func (v *View) Allows(s Step) bool {
	switch s.Action {
	case Begin:
		return v.CanBegin
	case Meet:
		return v.CanBegin && s.Agent != s.Peer && v.has(s.Agent) && v.has(s.Peer)
	case Deliver, Lose, Duplicate:
		return slices.ContainsFunc(v.Messages, func(m Message) bool { return m.Step(s.Action) == s })
	case Timeout:
		return slices.ContainsFunc(v.Timers, func(t Timer) bool { return t.Step() == s })
	case Join:
		return true
	case Rejoin:
		return !v.has(s.Agent) && s.Agent < v.Agents.NextID()
	case Leave, Set, Pause, Resume:
		return v.has(s.Agent)
	}
	return false
}

func (v *View) has(id agent.ID) bool {
	_, present := v.Agents.Slot(id)
	return present
}
