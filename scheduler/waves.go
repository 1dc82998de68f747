package scheduler

import "slices"

// waves cuts a batch into waves, within which steps may run in any order or all at once.
//
// Every step of a wave reads the states as they were before the wave. So a step can go into
// the first wave that is after the last write of either of its places, and not before the
// last read of the place that it writes. The result is that of the sequential order. A batch
// of n uniform pairs takes about a dozen waves, and most steps are in the first three.
type waves struct {
	// order lists the batch's steps wave by wave, and by seat within a wave. Agents that
	// joined together lie together in memory, which makes that order much the fastest.
	order []int32
	// ends[w] is where wave w ends in order.
	ends []int32

	seats, cells []use
	wave         []int32 // by step
	bySeat       []int32
	starts       []int32
}

// A use says which waves a place is still open to.
type use struct {
	readable int32 // the first wave that sees its last write
	read     int32 // the last wave that reads it
}

func (w *waves) plan(batch []step, seats int) {
	w.seats, w.wave = zeroed(w.seats, seats), resized(w.wave, len(batch))
	clear(w.cells)
	w.starts, w.ends = zeroed(w.starts, seats+1), w.ends[:0]
	for i := range batch {
		st := &batch[i]
		if st.actor < 0 || st.peer < 0 {
			at(min(st.actor, st.peer), nil, &w.cells) // grow first: growing moves the cells
		}
		actor, peer := at(st.actor, w.seats, &w.cells), at(st.peer, w.seats, &w.cells)
		wave := max(actor.readable, peer.readable, actor.read)
		switch {
		case st.joint:
			wave = max(wave, peer.read)
		case i > 0 && batch[i-1].joint:
			wave = w.wave[i-1]
		}
		actor.readable, peer.read = wave+1, max(peer.read, wave)
		if int(wave) == len(w.ends) {
			w.ends = append(w.ends, 0)
		}
		w.wave[i] = wave
		w.ends[wave]++
		w.starts[max(st.actor, 0)]++
	}
	// Two stable counting sorts: by seat, then by wave. Each leaves its counters at the ends.
	offsets(w.starts)
	offsets(w.ends)
	w.bySeat, w.order = resized(w.bySeat, len(batch)), resized(w.order, len(batch))
	for i := range batch {
		next := &w.starts[max(batch[i].actor, 0)]
		w.bySeat[*next] = int32(i)
		*next++
	}
	for _, i := range w.bySeat {
		next := &w.ends[w.wave[i]]
		w.order[*next] = i
		*next++
	}
}

// offsets replaces each count by the sum of those before it.
func offsets(counts []int32) {
	sum := int32(0)
	for i, count := range counts {
		counts[i], sum = sum, sum+count
	}
}

// resized returns a slice of length n with any content, reusing s if it can.
func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

func zeroed[T any](s []T, n int) []T {
	s = resized(s, n)
	clear(s)
	return s
}
