package transit

import (
	"cmp"
	"iter"
	"slices"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/processor"
)

type entry = parallel.Entry[message]

// A calendar is a parallel.Agenda of the messages in flight. One heap of them all would miss the
// cache at each level, so they wait unsorted in buckets, until theirs is next.
type calendar struct {
	// sorted has what is left of the present bucket, in order.
	sorted []entry
	// buckets is a ring that begins after the present one.
	buckets   [ringSize]bucket
	present   int64
	inBuckets int
	width     width
	// others has those that were too soon or too late for the ring. Its Added counts all messages.
	others parallel.Agenda[message]

	// These are kept to reuse their memory.
	unused [][]entry
	room   []entry // the array that sorted is a part of
	places []int32
	single [1]entry // what TakeBy returns from the heap
}

func compareEntries(a, b entry) int {
	return cmp.Or(cmp.Compare(a.At, b.At), cmp.Compare(a.Order, b.Order))
}

// Len returns the number of messages.
func (c *calendar) Len() int { return len(c.sorted) + c.inBuckets + c.others.Len() }

func before(a, b *entry) bool { return a.At < b.At || a.At == b.At && a.Order < b.Order }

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
	if heap := c.others.Heap; len(heap) > 0 && (e == nil || before(&heap[0], e)) {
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

// Add schedules a message that is sent now, and returns it to be filled in. Copying a message that was
// just written would have to wait until all earlier writes have reached the cache.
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

// adaptWidth moves all messages to the heap if the buckets have to change. That sorts them, so it
// waits until enough have been added to share the cost.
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
