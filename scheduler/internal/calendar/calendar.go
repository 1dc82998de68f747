// Package calendar keeps many messages in the order of their arrival.
package calendar

import (
	"iter"
	"slices"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/processor"
)

// A Calendar holds the messages in flight, and gives them out in the order that a parallel.Agenda would.
// It is a calendar queue: time is cut into buckets, a message is appended to the bucket of its arrival,
// and a bucket is sorted only when its turn comes. One heap of all messages would miss the cache at each level.
type Calendar[T any] struct {
	// sorted has what is left of the present bucket, in order.
	sorted []parallel.Entry[T]
	// buckets is a ring that begins after the present one.
	buckets   [ringSize]bucket[T]
	present   int64
	inBuckets int
	width     width
	// others is a heap of the messages that arrive in the present bucket or beyond the ring. Its Added counts all messages.
	others parallel.Agenda[T]

	// These are kept to reuse their memory.
	unused [][]parallel.Entry[T]
	room   []parallel.Entry[T] // the array that sorted is a part of
	places []int32
	single [1]parallel.Entry[T] // what TakeBy returns from the heap
}

// compareEntries is Before in the form that sorting needs.
func compareEntries[T any](a, b parallel.Entry[T]) int {
	switch {
	case a.Before(&b):
		return -1
	case b.Before(&a):
		return 1
	}
	return 0
}

// Of returns a calendar of what an agenda has. The zero Calendar is empty.
func Of[T any](a parallel.Agenda[T]) Calendar[T] { return Calendar[T]{others: a} }

// Len returns the number of messages.
func (c *Calendar[T]) Len() int { return len(c.sorted) + c.inBuckets + c.others.Len() }

// First returns the earliest entry, or nil. It is valid until the calendar is used again.
func (c *Calendar[T]) First() *parallel.Entry[T] { return c.FirstBy(parallel.Never) }

// FirstBy is First, but may miss an entry that arrives after t. It sorts no bucket that begins after t,
// since messages that are added to a sorted bucket must go to the heap.
func (c *Calendar[T]) FirstBy(t parallel.Time) (e *parallel.Entry[T]) {
	for len(c.sorted) == 0 && c.inBuckets > 0 && c.present < c.width.bucketOf(t) {
		c.nextBucket()
	}
	if len(c.sorted) > 0 {
		e = &c.sorted[0]
	}
	if heap := c.others.Heap; len(heap) > 0 && (e == nil || heap[0].Before(e)) {
		return &heap[0]
	}
	return e
}

// TakeBy removes and returns some of the earliest entries that arrive by t, or none if there is none.
// They are in order, and valid until the calendar is used again.
func (c *Calendar[T]) TakeBy(t parallel.Time) []parallel.Entry[T] {
	first := c.FirstBy(t)
	if first == nil || first.At > t {
		return nil
	}
	if heap := c.others.Heap; len(heap) > 0 {
		if first == &heap[0] {
			c.single[0] = *first
			c.others.Pop()
			return c.single[:]
		}
		t = min(t, heap[0].At-1)
	}
	count := 1
	for count < len(c.sorted) && c.sorted[count].At <= t {
		count++
	}
	taken := c.sorted[:count]
	c.sorted = c.sorted[count:]
	return taken
}

// Drop removes the entry that First or FirstBy has just returned.
func (c *Calendar[T]) Drop(first *parallel.Entry[T]) {
	if len(c.sorted) > 0 && first == &c.sorted[0] {
		c.sorted = c.sorted[1:]
	} else {
		c.others.Pop()
	}
}

// Soon returns a message that will be about the k-th to arrive, or nil. It is for prefetching.
func (c *Calendar[T]) Soon(k int) *T {
	if k >= len(c.sorted) {
		return nil
	}
	return &c.sorted[k].Item
}

// Add schedules a message that is sent now, and returns it for the caller to fill in. That is faster
// than passing one in, since copying a struct that was just written stalls the processor.
func (c *Calendar[T]) Add(now, at parallel.Time) *T {
	if c.width.observe(now, at)%observedDelays == 0 {
		c.adaptWidth(now)
	}
	if len(c.sorted) == 0 && c.inBuckets == 0 {
		c.present = c.width.bucketOf(now)
	}
	number := c.width.bucketOf(at)
	if number <= c.present || number-c.present >= ringSize {
		return c.addOther(at)
	}
	b := &c.buckets[number%ringSize]
	if len(b.last) == cap(b.last) {
		c.grow(b)
	}
	b.last = b.last[:len(b.last)+1]
	e := &b.last[len(b.last)-1]
	e.At, e.Order = at, c.others.Added
	e.Item = *new(T)
	processor.Prefetch(processor.Address(e)+2*processor.Size[parallel.Entry[T]]()-1, 1) // the end of the next entry
	c.others.Added++
	c.inBuckets++
	return &e.Item
}

// adaptWidth changes the width of the buckets if it no longer suits the delays. All messages are then
// sorted into the heap. To amortise that, it waits until a quarter as many have been added as are in flight.
func (c *Calendar[T]) adaptWidth(now parallel.Time) {
	if c.width.count >= c.Len()/4 && c.width.adapt(now) {
		*c = Calendar[T]{others: c.Agenda(), width: c.width}
	}
}

func (c *Calendar[T]) addOther(at parallel.Time) *T {
	order, place := c.others.Added, c.others.Len()
	c.others.Add(at, *new(T))
	for c.others.Heap[place].Order != order { // it has moved towards the top
		place = (place - 1) / 2
	}
	return &c.others.Heap[place].Item
}

// All yields every entry, those that tend to arrive late first.
func (c *Calendar[T]) All() iter.Seq[parallel.Entry[T]] {
	return func(yield func(parallel.Entry[T]) bool) {
		each := func(entries []parallel.Entry[T]) bool {
			return !slices.ContainsFunc(entries, func(e parallel.Entry[T]) bool { return !yield(e) })
		}
		for i := int64(ringSize); i > 0 && c.inBuckets > 0; i-- {
			if b := &c.buckets[(c.present+i)%ringSize]; !each(b.last) || slices.ContainsFunc(b.full, func(block []parallel.Entry[T]) bool { return !each(block) }) {
				return
			}
		}
		for _, entries := range [...][]parallel.Entry[T]{c.others.Heap, c.sorted} {
			for _, e := range slices.Backward(entries) {
				if !yield(e) {
					return
				}
			}
		}
	}
}

// Agenda returns the messages as a checkpoint has them. A sorted list is a heap.
func (c *Calendar[T]) Agenda() parallel.Agenda[T] {
	return parallel.Agenda[T]{Heap: slices.SortedFunc(c.All(), compareEntries), Added: c.others.Added}
}
