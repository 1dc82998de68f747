package peers

import (
	"sync"
	"sync/atomic"
)

// A Queue passes items from many goroutines to one. Unlike a channel it has no limit, so adding
// never waits, and all items are taken at once. The open exchanges bound its length.
type Queue[T any] struct {
	mu           sync.Mutex
	items, taken []T
	ready        chan struct{}
	// filled says that there are items, so that asking an empty queue needs no lock.
	filled atomic.Bool
}

// NewQueue returns a queue that needs no more memory for up to so many items.
func NewQueue[T any](room int) *Queue[T] {
	return &Queue[T]{items: make([]T, 0, room), taken: make([]T, 0, room), ready: make(chan struct{}, 1)}
}

// Add appends a copy of an item.
func (q *Queue[T]) Add(item *T) {
	q.mu.Lock()
	q.items = append(q.items, *item)
	first := len(q.items) == 1
	if first {
		q.filled.Store(true)
	}
	q.mu.Unlock()
	if first {
		select {
		case q.ready <- struct{}{}:
		default:
		}
	}
}

// Ready has a value when there may be items.
func (q *Queue[T]) Ready() <-chan struct{} { return q.ready }

// Take returns all items, in order. They are valid until the next call.
func (q *Queue[T]) Take() []T {
	if !q.filled.Load() {
		return nil
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.filled.Store(false)
	q.items, q.taken = q.taken[:0], q.items
	return q.taken
}
