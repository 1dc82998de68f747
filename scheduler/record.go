package scheduler

import (
	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/engine"
)

// A Record is what one agent did in one interaction.
type Record struct {
	// Time is when the agent acted, which for a delayed message is after it was sent.
	Time        parallel.Time
	Interaction uint64
	Agent, Peer agent.ID
	// Role is agent.Initiator or, in a two-way protocol, agent.Responder.
	Role agent.Role
	// Seen is the peer's state as the agent saw it. All three are valid only during the call.
	Before, Seen, After adversary.Values
	Ticked              bool
	// Lost says that the message never arrived.
	Lost bool
	// Delay says for about how many units Seen had been in flight.
	Delay float64
}

// A Change is what an adversary did to one agent.
type Change struct {
	Time  parallel.Time
	Kind  ChangeKind
	Agent agent.ID
	// State is the one that it came with, left with or was given. It is valid only during the call.
	State adversary.Values
}

// A ChangeKind says what a [Change] is.
type ChangeKind string

// The kinds of change. An agent that has rejoined has the ID that it had before.
const (
	Joined      = ChangeKind(engine.Joined)
	Rejoined    = ChangeKind(engine.Rejoined)
	Left        = ChangeKind(engine.Left)
	Overwritten = ChangeKind(engine.Overwritten)
)

// callbacks returns the config's in the form that an engine calls.
func (s *Simulation) callbacks() engine.Callbacks {
	c := &s.config
	all := engine.Callbacks{OnTick: c.OnTick, OnMessage: c.OnMessage, Mark: s.mark}
	if c.OnRecord != nil {
		all.OnRecord = func(r engine.Record) { c.OnRecord(Record(r)) }
	}
	if c.OnChange != nil {
		all.OnChange = func(e engine.Change) { c.OnChange(Change{e.Time, ChangeKind(e.Kind), e.Agent, e.State}) }
	}
	return all
}

// SetRecording turns the calls of Config.OnRecord and Config.OnChange off, or on again. While
// they are off, the run is as fast as one without them.
func (s *Simulation) SetRecording(on bool) { s.engine.SetRecording(on) }
