package host

import (
	"context"
	"runtime/debug"

	"golang.org/x/sync/semaphore"
)

// After a run of largeShare bytes or more, we force a garbage collection. Its cost is small beside
// such a run.
const largeShare = 80 << 20

// A Budget shares some memory among runs that go on at once.
type Budget struct {
	total int64
	free  *semaphore.Weighted
}

// NewBudget returns a budget of so many bytes.
func NewBudget(bytes int64) *Budget { return &Budget{bytes, semaphore.NewWeighted(bytes)} }

// Reserve waits until so many bytes are free, or all of the budget. Call release once nothing
// refers to the run's memory any more.
func (b *Budget) Reserve(ctx context.Context, bytes int64) (release func(), err error) {
	bytes = max(0, min(bytes, b.total))
	if err := b.free.Acquire(ctx, bytes); err != nil {
		return nil, err
	}
	return func() {
		if bytes >= largeShare { // or the next run would take its memory on top of this one's
			debug.FreeOSMemory()
		}
		b.free.Release(bytes)
	}, nil
}
