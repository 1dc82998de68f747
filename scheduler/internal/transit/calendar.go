package transit

import (
	"iter"
	"slices"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/processor"
)

type entry = parallel.Entry[message]

// A calendar holds the messages in flight, and gives them out in the order that a parallel.Agenda would.
// It is a calendar queue: time is cut into buckets, a message is appended to the bucket of its arrival,
// and a bucket is sorted only when its turn comes. One heap of all messages would miss the cache at each level.
type calendar struct {
	// sorted has what is left of the present bucket, in order.
	sorted []entry
	// buckets is a ring that begins after the present one.
	buckets   [ringSize]bucket
	present   int64
	inBuckets int
	width     width
	// others is a heap of the messages that arrive in the present bucket or beyond the ring. Its Added counts all messages.
	others parallel.Agenda[message]

	// These are kept to reuse their memory.
	unused [][]entry
	room   []entry // the array that sorted is a part of
	places []int32
	single [1]entry // what TakeBy returns from the heap
}

// compareEntries is Before in the form that sorting needs.
func compareEntries(a, b entry) int {
	switch {
	case a.Before(&b):
		return -1
	case b.Before(&a):
		return 1
	}
	return 0
}

// Len returns the number of messages.
func (c *calendar) Len() int { return len(c.sorted) + c.inBuckets + c.others.Len() }

// First returns the earliest entry, or nil. It is valid until the calendar is used again.
func (c *calendar) First() *entry { return c.firstBy(parallel.Never) }

// firstBy is First, but may miss an entry that arrives after t. It sorts no bucket that begins after t,
// since messages that are added to a sorted bucket must go to the heap.
func (c *calendar) firstBy(t parallel.Time) (e *entry) {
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
func (c *calendar) TakeBy(t parallel.Time) []entry {
	first := c.firstBy(t)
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

// Add schedules a message that is sent now, and returns it for the caller to fill in. That is faster
// than passing one in, since copying a struct that was just written stalls the processor.
func (c *calendar) Add(now, at parallel.Time) *message {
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
	e.Item = message{}
	processor.Prefetch(processor.Address(e)+2*processor.Size[entry]()-1, 1) // the end of the next entry
	c.others.Added++
	c.inBuckets++
	return &e.Item
}

// adaptWidth changes the width of the buckets if it no longer suits the delays. All messages are then
// sorted into the heap. To amortise that, it waits until a quarter as many have been added as are in flight.
func (c *calendar) adaptWidth(now parallel.Time) {
	if c.width.count >= c.Len()/4 && c.width.adapt(now) {
		*c = calendar{others: c.agenda(), width: c.width}
	}
}

func (c *calendar) addOther(at parallel.Time) *message {
	order, place := c.others.Added, c.others.Len()
	c.others.Add(at, message{})
	for c.others.Heap[place].Order != order { // it has moved towards the top
		place = (place - 1) / 2
	}
	return &c.others.Heap[place].Item
}

// all yields every entry, those that tend to arrive late first.
func (c *calendar) all() iter.Seq[entry] {
	return func(yield func(entry) bool) {
		each := func(entries []entry) bool {
			return !slices.ContainsFunc(entries, func(e entry) bool { return !yield(e) })
		}
		for i := int64(ringSize); i > 0 && c.inBuckets > 0; i-- {
			if b := &c.buckets[(c.present+i)%ringSize]; !each(b.last) || slices.ContainsFunc(b.full, func(block []entry) bool { return !each(block) }) {
				return
			}
		}
		for _, entries := range [...][]entry{c.others.Heap, c.sorted} {
			for _, e := range slices.Backward(entries) {
				if !yield(e) {
					return
				}
			}
		}
	}
}

// agenda returns the messages as a checkpoint has them. A sorted list is a heap.
func (c *calendar) agenda() parallel.Agenda[message] {
	return parallel.Agenda[message]{Heap: slices.SortedFunc(c.all(), compareEntries), Added: c.others.Added}
}
