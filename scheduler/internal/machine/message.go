package machine

import (
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
)

// A Kind says what a [Message] is. Checkpoints store the values.
type Kind uint8

const (
	// Introduce tells an agent to ask Peer.
	Introduce Kind = iota

	// These go from agent to agent.

	// Request asks for the peer's state. If the peer is to change too, it has the asker's.
	Request
	// Answer has the peer's state. Under the handshake it is also the peer's promise.
	Answer
	// Refuse turns a request down. Outcome says why.
	Refuse
	// Commit tells a peer that the asker has changed, so that it must keep its promise.
	Commit
	// Abort tells a peer that the asker has not changed, and never will in that exchange.
	Abort
	// Done tells an asker that it need not remember its commit any longer.
	Done

	// Timeout says that the timer in Version has fired.
	Timeout
	// Deliver has an interaction that a fault has delayed, when it arrives.
	Deliver

	// The rest are the scheduler's orders, which even a paused agent obeys.

	// Overwrite makes State and Version the agent's own.
	Overwrite
	// Show asks an agent to announce its state, for an interaction that a fault will delay.
	Show
	// GiveUp ends the agent's part in an exchange now, unless that has ended.
	GiveUp
	// Keep is a Commit from the scheduler.
	Keep
	// Pause makes an agent hold all other messages back, until Resume.
	Pause
	// Resume ends a pause.
	Resume
	// Join starts an agent on another host.
	Join
	// Leave ends one.
	Leave
)

// Name returns what a record calls a message between agents.
func (k Kind) Name() string {
	return [...]string{Request: "request", Answer: "answer", Refuse: "refusal", Commit: "commit", Abort: "abort", Done: "done"}[k]
}

// NeedsPlace reports whether a message opens an exchange for its receiver, and so is refused by a full inbox.
func (k Kind) NeedsPlace() bool { return k == Introduce || k == Request }

// A Mode says what the two agents do in an exchange.
type Mode uint8

const (
	// OneSided changes only the asker.
	OneSided Mode = iota
	// Racing changes the peer as soon as it gets the request, whatever else either agent is doing.
	Racing
	// Handshake changes both or neither, and each refuses other exchanges meanwhile.
	Handshake
	// Exclusive is OneSided among handshakes: the asker refuses other exchanges while it waits.
	Exclusive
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

// A Header is all of a message but its agent and its state. Checkpoints store it.
type Header struct {
	// Exchange numbers the exchange, from 1, and Coins numbers its coins.
	Exchange, Coins uint64
	// Version counts the changes of the sender's state. From the answer on it is the peer's, and so
	// tells its promise from one that it makes later for a copy of the same request.
	Version uint64
	// Sent is when the exchange began, on the driver's clock, if it is one that is timed.
	Sent time.Duration
	Kind Kind
	Mode Mode
	// Side is that of the agent that gets a Deliver.
	Side Side
	// Responds says that the transition for the asker, or for a Deliver, is the responder's.
	Responds bool
	Outcome  Outcome
	// InVain says that the peer had gone when the exchange began. It never gets the request, even if it comes back.
	InVain bool
}

// A Message goes to an agent. A is how its driver addresses agents.
//
// No two agents share a state. A message has a copy of its own, which the sender gives away with it
// and the receiver's driver frees. So has an [Announcement].
type Message[A any] struct {
	Header
	// Peer is the other agent: the sender of a message that comes in, and the receiver of one that goes out.
	Peer  A
	State state.Ref
}

// Bounce turns a message that its agent cannot take into the reply, and reports whether there is one. why is
// Overflowed for a full inbox, and TimedOut for an agent that has left.
//
// An asker leaves only after the peers have learnt of its commits. So a peer that still asks was not committed.
func Bounce(h *Header, why Outcome) bool {
	switch {
	case h.Kind == Request:
		h.Kind, h.Outcome = Refuse, why
	case h.Kind == Answer && h.Mode == Handshake:
		h.Kind = Abort
	case h.Kind == Commit:
		h.Kind = Done
	default:
		return false
	}
	return true
}

// A Report says what an [Announcement] is.
type Report uint8

const (
	// Ended says that the exchange is over for the agent, which has changed if it was completed.
	Ended Report = iota
	// Promised has the change that a peer will make on a commit.
	Promised
	// Kept says that it has made that change.
	Kept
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
	// the asker has given up by then. The driver sets Other.
	Coins uint64
	Other agent.ID
	// Version and State are the agent's own, after any change. A zero Version says nothing of them.
	Version uint64
	// SeenVersion and Seen are the other agent's, as the transition saw them.
	SeenVersion uint64
	// Latency is the time from the introduction to the answer, if the exchange was timed. The driver sets it.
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
		p.Free(&all[i].State)
		p.Free(&all[i].Seen)
	}
}
