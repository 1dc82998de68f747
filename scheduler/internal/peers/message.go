// Package peers runs agents as goroutines that ask each other for their states.
//
// An exchange has up to four messages. The scheduler introduces one agent, the asker, to a peer.
// The asker sends the peer a request, and the peer answers with the state that it has at that
// moment. Under the handshake the asker then tells the peer to commit. Agents announce what they
// have done to the scheduler, but never wait for it or for each other.
package peers

import (
	"time"

	"github.com/popemu/popemu/internal/state"

	"github.com/popemu/popemu/agent"
)

// A Kind says what a [Message] is.
type Kind uint8

const (
	// Introduce tells an agent to ask Peer.
	Introduce Kind = iota
	// Request shows the asker's state, and asks for the peer's.
	Request
	// Answer has the peer's state.
	Answer
	// Commit tells a peer that the asker has changed, so that it must keep its promise.
	Commit
	// Cancel tells an agent that the message it waits for will not come. Outcome says why.
	Cancel

	// The scheduler's orders are never dropped.

	// Overwrite makes State and Version the agent's own.
	Overwrite
	// Show asks an agent to announce its state, for a message that the network will delay.
	Show
	// Deliver has such a message, when it arrives.
	Deliver
	// Join starts an agent on another host.
	Join
	// Leave ends one.
	Leave
	// wake says that there are orders.
	wake
)

// A Mode says what the peer does in an exchange.
type Mode uint8

const (
	// OneSided changes only the asker.
	OneSided Mode = iota
	// Racing changes the peer as soon as it gets the request, whatever else either agent is doing.
	Racing
	// Handshake changes both or neither, and each refuses other exchanges meanwhile.
	Handshake
)

// A Side is one of the two agents of an exchange.
type Side uint8

// The sides. The asker is the initiator, unless only the responder changes.
const (
	Asker Side = iota
	Peer
)

// An Outcome says how an exchange has ended for one side. Histories store the values.
type Outcome uint8

const (
	// Completed means that the agent has applied its transition.
	Completed Outcome = iota
	// TimedOut means that no answer came in time, or that one of the agents has left.
	TimedOut
	// Busy means that one of the agents was in another handshake.
	Busy
	// Overflowed means that an inbox was full.
	Overflowed
)

// A Message goes to an agent. Each answer is its request with a few fields changed.
//
// No two agents share a state. A message has a copy of its own, which the sender gives away with it
// and the receiver frees. So has an [Announcement].
type Message struct {
	// Exchange numbers the exchange, from 1, and Coins numbers its coins.
	Exchange, Coins uint64
	// Peer is the other agent.
	Peer *address
	// Version counts the changes of State.
	Version uint64
	// Sent is when the exchange began, on the pool's clock, if it is one that is timed.
	Sent  time.Duration
	State state.Ref
	Kind  Kind
	Mode  Mode
	// Side is that of the agent that gets a Deliver.
	Side Side
	// Responds says that the transition for the asker, or for a Deliver, is the responder's.
	Responds bool
	Outcome  Outcome
}

// A Report says what an [Announcement] is.
type Report uint8

const (
	// Ended says that the exchange is over for the agent, which has changed if it was completed.
	Ended Report = iota
	// Promised has the change that a peer will make on a commit.
	Promised
	// Shown answers a Show.
	Shown
	// Panicked says that the protocol panicked in the transition.
	Panicked
)

// An Announcement goes from an agent to the scheduler.
type Announcement struct {
	Exchange uint64
	Agent    agent.ID
	// Coins and Other, the other agent, are set for a transition in an exchange. The scheduler needs them if
	// the asker has given up by then.
	Coins uint64
	Other agent.ID
	// Version and State are the agent's own, after any change. A zero Version says nothing of them.
	Version uint64
	// SeenVersion and Seen are the other agent's, as the transition saw them.
	SeenVersion uint64
	// Latency is the time from the introduction to the answer, if the exchange was timed.
	Latency time.Duration
	// Cause is that of a panic.
	Cause       *string
	State, Seen state.Ref
	Report      Report
	Side        Side
	Outcome     Outcome
	Ticked      bool
}

// Free frees the states of some announcements that have been dealt with.
func Free(p *state.Protocol, all []Announcement) {
	for i := range all {
		all[i].free(p)
	}
}

func (a *Announcement) free(p *state.Protocol) {
	p.Free(&a.State)
	p.Free(&a.Seen)
}
