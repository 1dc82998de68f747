package simtest

import (
	"context"
	"testing"
)

// SoonDone returns a context that is done from the second time that it is asked. A run under it stops as early as it can.
func SoonDone(tb testing.TB) context.Context {
	tb.Helper()
	return &soonDone{Context: tb.Context()}
}

type soonDone struct {
	context.Context //nolint:containedctx // it is one
	asked           bool
}

func (c *soonDone) Err() error {
	if c.asked {
		return context.Canceled
	}
	c.asked = true
	return nil
}
