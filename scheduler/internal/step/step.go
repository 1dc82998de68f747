// Package step turns time and pairs into the work that is handed to those who hold the agents.
//
// A turn is one request to the sampler for a pair. It is an interaction, unless the sampler answers
// that nobody meets. The [Clock] says when the turns are, and the [Roster] which agent is in which slot.
//
// A [Step] reads two states and writes the first. A one-way interaction is one step, and a
// two-way interaction two. A delayed message is a step that copies a state into a buffer, and a
// later step that reads it there.
package step

import (
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/state"
)

// A Place says where a state is. One from zero up is an agent's slot, and a negative one is a
// buffer: see [Buffer].
type Place = int32

// Buffer returns the place of the buffer with an index. A buffer holds the state that a message
// in flight carries.
func Buffer(index int32) Place { return ^index }

// At returns the element for a place, from one of two slices. It adds buffers as needed.
func At[T any](p Place, agents []T, buffers *[]T) *T {
	if p >= 0 {
		return &agents[p]
	}
	for int(^p) >= len(*buffers) {
		*buffers = append(*buffers, *new(T))
	}
	return &(*buffers)[^p]
}

// StateAt is [At] for states.
func StateAt(p Place, agents state.List, buffers *state.List) state.Ref {
	if p >= 0 {
		return agents.At(int(p))
	}
	buffers.Resize(max(buffers.Len(), int(^p)+1))
	return buffers.At(int(^p))
}

// A Kind says what a step does.
type Kind uint8

const (
	// Initiate applies the initiator's transition to the target.
	Initiate Kind = iota
	// Respond applies the responder's transition to the target.
	Respond
	// Copy copies the peer's state into the target, which is a buffer.
	Copy
	// Lose changes nothing. It is there so that a record can show a lost message.
	Lose
)

// A Step reads the states of its target and its peer, and writes that of its target.
type Step struct {
	// Turn is the number of the interaction, from 1.
	Turn             uint64
	Time             parallel.Time
	TargetID, PeerID agent.ID
	Target, Peer     Place
	// Delay is for how many units the peer's state has been in flight.
	Delay float32
	Kind  Kind
	// Duplicate is 0 for the first copy of a message.
	Duplicate uint8
	// FirstHalf says that the next step is the other half of a two-way interaction. That step
	// must see this one's target as it was before.
	FirstHalf bool
}

// Coins returns the coins of the step's interaction. Each copy of a message has its own.
func (s *Step) Coins(run random.Stream) agent.Coins {
	return agent.NewCoins(run, s.CoinsNumber())
}

// CoinsNumber returns the number from which those coins derive.
func (s *Step) CoinsNumber() uint64 { return s.Turn | uint64(s.Duplicate)<<56 }

// SetCoinsNumber undoes CoinsNumber.
func (s *Step) SetCoinsNumber(number uint64) { s.Turn, s.Duplicate = number%(1<<56), uint8(number>>56) }

// A PanicError is the error of a step in which the protocol panicked.
type PanicError struct {
	Interaction          uint64
	Initiator, Responder agent.ID
	Cause                string
}

func (e *PanicError) Error() string {
	return fmt.Sprintf("the protocol panicked in interaction %d, between initiator %d and responder %d: %s",
		e.Interaction, e.Initiator, e.Responder, e.Cause)
}

// Panicked returns the [PanicError] for this step.
func (s *Step) Panicked(cause string) error {
	if s.Kind == Respond {
		return &PanicError{s.Turn, s.PeerID, s.TargetID, cause}
	}
	return &PanicError{s.Turn, s.TargetID, s.PeerID, cause}
}
