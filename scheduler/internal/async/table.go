package async

import (
	"cmp"
	"slices"
)

// A table finds exchanges by their numbers. Nearly all are among the latest, so a ring serves for those. With
// thousands open, a map would miss the cache each time.
type table struct {
	ring   []*exchange // by the low bits of the number
	others map[uint64]*exchange
	count  int
}

func (t *table) place(number uint64) **exchange { return &t.ring[number&uint64(len(t.ring)-1)] }

// get returns nil if there is no such exchange.
func (t *table) get(number uint64) *exchange {
	if t.count == 0 {
		return nil
	}
	if x := *t.place(number); x != nil && x.number == number {
		return x
	}
	return t.others[number]
}

func (t *table) add(x *exchange) {
	if 2*t.count >= len(t.ring) {
		all := t.sorted()
		*t = table{ring: make([]*exchange, max(64, 2*len(t.ring))), others: map[uint64]*exchange{}}
		for _, earlier := range all {
			t.add(earlier)
		}
	}
	place := t.place(x.number)
	if older := *place; older != nil {
		t.others[older.number] = older
	}
	*place = x
	t.count++
}

func (t *table) remove(x *exchange) {
	if place := t.place(x.number); *place == x {
		*place = nil
	} else {
		delete(t.others, x.number)
	}
	t.count--
}

// all yields the exchanges in any order.
func (t *table) all(yield func(*exchange) bool) {
	for _, x := range t.ring {
		if x != nil && !yield(x) {
			return
		}
	}
	for _, x := range t.others {
		if !yield(x) {
			return
		}
	}
}

// sorted returns the exchanges, the oldest first.
func (t *table) sorted() []*exchange {
	return slices.SortedFunc(t.all, func(a, b *exchange) int { return cmp.Compare(a.number, b.number) })
}
