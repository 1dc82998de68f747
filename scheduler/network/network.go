// Package network decides what happens to a message.
//
// Each interaction is one message, which carries the responder's state to the initiator. On a
// perfect network it arrives once and at once. A [Fault] loses it, copies it or holds it up.
// In a two-way protocol the message carries both states and has one fate for both agents.
package network

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
)

// A Message is an interaction at the moment when it is sent.
type Message struct {
	Sent                 parallel.Time
	Initiator, Responder agent.ID
}

// A Fault decides the fate of messages. To be checkpointed it must also be a persist.Plugin.
type Fault interface {
	// Route gets the delay of each copy of m that is under way, at first a single zero, and
	// returns the delays of the copies that go on. It may reuse the slice.
	Route(m Message, delays []parallel.Time, rng *random.Stream) []parallel.Time
}

// A Rule applies a fault to the messages sent during a window.
type Rule struct {
	parallel.Window
	Fault Fault
	// Name labels the window's opening and closing in plots and measurements.
	Name string
}

// Counts account for every message: Sent + Duplicated = Delivered + Lost + Dropped + InFlight.
type Counts struct {
	Sent       uint64 `json:"sent"`
	Duplicated uint64 `json:"duplicated"`
	Delivered  uint64 `json:"delivered"`
	// Lost counts the messages that a fault removed, partitions included.
	Lost uint64 `json:"lost"`
	// Dropped counts the messages that arrived after their agent had left. On the async engine
	// it also counts the exchanges that failed for any other reason.
	Dropped  uint64 `json:"dropped"`
	InFlight uint64 `json:"in_flight"`
}
