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
}
