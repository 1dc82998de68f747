package scheduler

import (
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
)

// A place holds a state. One from zero up is an agent's slot; a negative one is a cell of the
// engine's mailbag, which holds the state that a message in flight carries.
type place = int32

func cell(index int32) place { return ^index }

type verb uint8

const (
	initiate verb = iota // the actor takes the initiator's part against the peer
	respond              // the actor takes the responder's part
	capture              // the actor, a cell, gets a copy of the peer
	skip                 // nothing happens; only there so that a record shows the lost message
)

// A step is the unit of an engine's work: it reads two places and writes the first.
type step struct {
	turn            uint64 // the number of the interaction, from 1
	at              parallel.Time
	actorID, peerID agent.ID
	actor, peer     place
	verb            verb
	copy            uint8 // 0 for a message's first copy
	// joint says that the next step is the other half of a two-way interaction, and must see
	// this step's actor as it was before.
	joint bool
}

// coins returns the coins of the step's interaction. Each copy of a message has its own.
func (st *step) coins(run random.Stream) agent.Coins {
	return agent.NewCoins(run, st.turn|uint64(st.copy)<<56)
}

// An effect is a step and what came of it.
type effect[S comparable] struct {
	step
	before, seen, after S
	ticked              bool
}

// A journal collects effects in sequential order: those of all steps but captures if
// everything is set, and else only those that ticked.
type journal[S comparable] struct {
	everything bool
	effects    []effect[S]
}

// An engine holds the agents' states and applies steps to them, with the same result as if it
// applied them one by one in the order given.
type engine[S comparable] interface {
	// submit may put steps off until settle is called.
	submit(steps []step) error
	settle() error
	join(state S)
	leave(slot int)

	// The remaining methods need a settled engine.
	state(slot int) S
	set(slot int, state S)
	states() []S // by slot; valid until the next call of any method
	mailbag() *[]S
	close()
}

// at returns the storage of a place, growing the mailbag if need be.
func at[S comparable](p place, agents []S, mail *[]S) *S {
	if p >= 0 {
		return &agents[p]
	}
	for int(^p) >= len(*mail) {
		*mail = append(*mail, *new(S))
	}
	return &(*mail)[^p]
}

// A PanicError reports that a protocol panicked. Both engines report the same interaction:
// the first at which it does.
type PanicError struct {
	Interaction          uint64
	Initiator, Responder agent.ID
	Cause                string
}

func (e *PanicError) Error() string {
	return fmt.Sprintf("the protocol panicked in interaction %d, between initiator %d and responder %d: %s",
		e.Interaction, e.Initiator, e.Responder, e.Cause)
}

func (st *step) panicked(cause string) error {
	if st.verb == respond {
		return &PanicError{st.turn, st.peerID, st.actorID, cause}
	}
	return &PanicError{st.turn, st.actorID, st.peerID, cause}
}
