package parallel

// An Agenda holds items until their time comes. Items due at the same time come out in the
// order in which they were added. The zero Agenda is empty.
//
// Its fields are exported only so that it can be saved in a checkpoint.
type Agenda[T any] struct {
	Heap  []Entry[T]
	Added uint64
}

// An Entry is an item on an [Agenda].
type Entry[T any] struct {
	At    Time
	Order uint64
	Item  T
}

// Before reports whether an agenda gives out this entry before another: by time, and then by order.
func (e *Entry[T]) Before(other *Entry[T]) bool {
	return e.At < other.At || e.At == other.At && e.Order < other.Order
}

// Len returns the number of items waiting.
func (a *Agenda[T]) Len() int { return len(a.Heap) }

// Next returns the time of the earliest item, or Never.
func (a *Agenda[T]) Next() Time {
	if len(a.Heap) == 0 {
		return Never
	}
	return a.Heap[0].At
}

// Add schedules an item.
func (a *Agenda[T]) Add(at Time, item T) {
	a.Heap = append(a.Heap, Entry[T]{at, a.Added, item})
	a.Added++
	for i := len(a.Heap) - 1; i > 0 && a.Heap[i].Before(&a.Heap[(i-1)/2]); i = (i - 1) / 2 {
		a.Heap[i], a.Heap[(i-1)/2] = a.Heap[(i-1)/2], a.Heap[i]
	}
}

// Pop removes and returns the earliest item. The agenda must not be empty.
func (a *Agenda[T]) Pop() T {
	item, last := a.Heap[0].Item, len(a.Heap)-1
	a.Heap[0], a.Heap[last] = a.Heap[last], Entry[T]{}
	a.Heap = a.Heap[:last]
	a.siftDown(0)
	return item
}

// Keep drops the items for which wanted returns false.
func (a *Agenda[T]) Keep(wanted func(T) bool) {
	kept := a.Heap[:0]
	for _, e := range a.Heap {
		if wanted(e.Item) {
			kept = append(kept, e)
		}
	}
	a.Heap = kept
	for i := len(kept)/2 - 1; i >= 0; i-- {
		a.siftDown(i)
	}
}

func (a *Agenda[T]) siftDown(i int) {
	for child := 2*i + 1; child < len(a.Heap); i, child = child, 2*child+1 {
		if child+1 < len(a.Heap) && a.Heap[child+1].Before(&a.Heap[child]) {
			child++
		}
		if !a.Heap[child].Before(&a.Heap[i]) {
			return
		}
		a.Heap[i], a.Heap[child] = a.Heap[child], a.Heap[i]
	}
}
