package scheduler

import (
	"errors"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// A PanicError reports that a protocol panicked. The goroutine and array engines report the same
// interaction: the first at which it does.
type PanicError struct {
	Interaction          uint64
	Initiator, Responder agent.ID
	Cause                string
}

func (e *PanicError) Error() string { return (*step.PanicError)(e).Error() }

// exported turns an engine's report of a panic into a [PanicError], and leaves other errors alone.
func exported(err error) error {
	if p, ok := errors.AsType[*step.PanicError](err); ok {
		return (*PanicError)(p)
	}
	return err
}
