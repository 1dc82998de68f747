package agent

import "fmt"

// A Role says what a message asks of an agent.
type Role uint8

const (
	// Initiator asks the agent to interact with a responder that showed Message.Peer.
	Initiator Role = iota
	// Responder asks the agent for its half of a two-way interaction.
	Responder
	// Overwritten makes Message.Peer the agent's own state. Only an adversary does that.
	Overwritten
)

// A Message is all that an agent ever learns of the world.
type Message[S comparable] struct {
	Reply chan<- Announcement[S]
	Coins Coins
	Peer  S
	// Tag comes back in the announcement, so that many agents can share a reply channel.
	Tag  int32
	Role Role
}

// An Announcement is an agent's answer to a message: its new state.
type Announcement[S comparable] struct {
	// Err is set if the protocol panicked. The agent has then kept its state.
	Err    error
	State  S
	Tag    int32
	Ticked bool
}

// Run is the life of one agent. It owns its state, answers every message with exactly one
// announcement, and returns when inbox is closed.
func Run[S comparable](p Protocol[S], state S, inbox <-chan Message[S]) {
	for serve(p, &state, inbox) {
	}
}

// serve answers messages until the inbox closes or the protocol panics, and reports whether
// the agent lives on. Recovering out here keeps the cost of a defer off each interaction.
func serve[S comparable](p Protocol[S], state *S, inbox <-chan Message[S]) (alive bool) {
	var m Message[S]
	defer func() {
		if cause := recover(); cause != nil {
			m.Reply <- Announcement[S]{Err: fmt.Errorf("%v", cause), State: *state, Tag: m.Tag}
		}
	}()
	for m, alive = <-inbox; alive; m, alive = <-inbox {
		ticked := false
		switch m.Role {
		case Initiator:
			*state, ticked = p.Interact(*state, m.Peer, m.Coins)
		case Responder:
			*state, ticked = p.(TwoWay[S]).Respond(m.Peer, *state, m.Coins)
		case Overwritten:
			*state = m.Peer
		}
		m.Reply <- Announcement[S]{State: *state, Tag: m.Tag, Ticked: ticked}
	}
	return false
}
