package scheduler

import (
	"github.com/popemu/popemu/scheduler/internal/engine"
)

// A Record is what one agent did in one interaction. Its fields are:
//
//	Time                parallel.Time     when the agent acted, which for a delayed message is after it was sent
//	Interaction         uint64
//	Agent, Peer         agent.ID
//	Role                agent.Role        agent.Initiator or, in a two-way protocol, agent.Responder
//	Before, Seen, After adversary.Values  Seen is the peer's state as the agent saw it; valid only during the call
//	Ticked              bool
//	Lost                bool              the message never arrived
//	Delay               float64           for about how many units Seen had been in flight
type Record = engine.Record

// A Change is what an adversary did to one agent. Its fields are:
//
//	Time  parallel.Time
//	Kind  ChangeKind
//	Agent agent.ID
//	State adversary.Values  the one that it came with, left with or was given; valid only during the call
type Change = engine.Change

// A ChangeKind says what a [Change] is.
type ChangeKind = engine.ChangeKind

// The kinds of change. An agent that has rejoined has the ID that it had before.
const (
	Joined      = engine.Joined
	Rejoined    = engine.Rejoined
	Left        = engine.Left
	Overwritten = engine.Overwritten
)

// SetRecording turns the calls of Config.OnRecord and Config.OnChange off, or on again. While
// they are off, the run is as fast as one without them.
func (s *Simulation) SetRecording(on bool) { s.engine.SetRecording(on) }
