package scheduler

import (
	"errors"
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/step"
)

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

// exported turns an engine's report of a panic into a [PanicError], and leaves other errors alone.
func exported(err error) error {
	if p, ok := errors.AsType[*step.Panic](err); ok {
		return (*PanicError)(p)
	}
	return err
}
