package scheduler

import (
	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
)

// A Record is what one agent did in one interaction.
type Record struct {
	// Time is when the agent acted, which for a delayed message is after it was sent.
	Time        parallel.Time
	Interaction uint64
	Agent, Peer agent.ID
	// Role is agent.Initiator or, in a two-way protocol, agent.Responder.
	Role agent.Role
	// Seen is the peer's state as the agent saw it. The three are valid only during the call.
	Before, Seen, After adversary.Values
	Ticked              bool
	// Lost says that the message never arrived.
	Lost bool
	// Delay is for about how many units Seen had been in flight.
	Delay float64
}

// A Change is what an adversary did to one agent.
type Change struct {
	Time  parallel.Time
	Kind  ChangeKind
	Agent agent.ID
	// State is the one that the agent came with, left with or was given. It is valid only during the call.
	State adversary.Values
}

// A ChangeKind says what a [Change] is.
type ChangeKind string

// The kinds of change. An agent that has rejoined has the ID that it had before.
const (
	Joined      ChangeKind = "join"
	Rejoined    ChangeKind = "rejoin"
	Left        ChangeKind = "leave"
	Overwritten ChangeKind = "overwrite"
)

// SetRecording turns the calls of Config.OnRecord and Config.OnChange off, or on again. While
// they are off, the run is as fast as one without them.
func (s *Simulation) SetRecording(on bool) { s.engine.SetRecording(on) }
