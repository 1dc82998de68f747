package engine

import (
	"fmt"

	"github.com/popemu/popemu/agent/parallel"
)

// Blame turns a panic into an error that names who panicked, such as "the scheduler". It must be
// deferred by the function that calls the plug-in.
func Blame(err *error, who string, now parallel.Time) {
	if cause := recover(); cause != nil {
		*err = Panicked(who, now, cause)
	}
}

// Panicked returns the error for what recover has returned.
func Panicked(who string, now parallel.Time, cause any) error {
	return fmt.Errorf("%s panicked at time %v: %v", who, now, cause)
}
