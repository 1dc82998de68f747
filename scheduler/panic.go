package scheduler

import (
	"github.com/popemu/popemu/scheduler/internal/step"
)

// A PanicError reports that a protocol panicked. The goroutine and array engines report the same
// interaction: the first at which it does. Its fields are:
//
//	Interaction          uint64
//	Initiator, Responder agent.ID
//	Cause                string
type PanicError = step.PanicError
