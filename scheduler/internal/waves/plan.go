package waves

import (
	"iter"
	"slices"

	"github.com/popemu/popemu/scheduler/internal/step"
)

// A plan cuts a sequence of steps into waves, within which steps may run in any order or all at once.
//
// Every step of a wave reads the states as they were before the wave. So a step can go into
// the first wave that is after the last write of either of its places, and not before the
// last read of the place that it writes. The result is that of the sequential order. A sequence
// of n uniform pairs takes about a dozen waves, and most steps are in the first three.
type plan struct {
	// order lists the steps wave by wave, and by target within a wave. Agents that joined
	// together lie together in memory, which makes that order much the fastest.
	order []int32
	// ends[w] is where wave w ends in order.
	ends []int32

	agents, buffers []use
	waveOf          []int32 // by step
	byTarget        []int32
	starts          []int32
}

// A use says which waves a place is still open to.
type use struct {
	readable int32 // the first wave that sees its last write
	read     int32 // the last wave that reads it
}

// build plans steps among so many goroutines.
func (p *plan) build(steps []step.Step, goroutines int) {
	p.assignWaves(steps, goroutines)
	p.sort(steps, goroutines)
}

// assignWaves fills in waveOf, and leaves the size of each wave in ends.
func (p *plan) assignWaves(steps []step.Step, goroutines int) {
	p.agents, p.waveOf, p.ends = zeroed(p.agents, goroutines), resized(p.waveOf, len(steps)), p.ends[:0]
	clear(p.buffers)
	for i := range steps {
		s := &steps[i]
		if lowest := min(s.Target, s.Peer); lowest < 0 {
			step.At(lowest, nil, &p.buffers) // add the buffers first, since that moves them
		}
		target, peer := step.At(s.Target, p.agents, &p.buffers), step.At(s.Peer, p.agents, &p.buffers)
		wave := max(target.readable, peer.readable, target.read)
		switch {
		case s.FirstHalf: // the other half writes the peer, in the same wave
			wave = max(wave, peer.read)
		case i > 0 && steps[i-1].FirstHalf:
			wave = p.waveOf[i-1]
		}
		target.readable, peer.read = wave+1, max(peer.read, wave)
		if int(wave) == len(p.ends) {
			p.ends = append(p.ends, 0)
		}
		p.waveOf[i] = wave
		p.ends[wave]++
	}
}

// sort fills in order, with two stable counting sorts: by target, and then by wave.
func (p *plan) sort(steps []step.Step, goroutines int) {
	p.starts = zeroed(p.starts, goroutines+1)
	p.byTarget, p.order = resized(p.byTarget, len(steps)), resized(p.order, len(steps))
	for i := range steps {
		p.starts[max(steps[i].Target, 0)]++
	}
	countsToStarts(p.starts)
	for i := range steps {
		next := &p.starts[max(steps[i].Target, 0)]
		p.byTarget[*next] = int32(i)
		*next++
	}
	// Each wave's counter begins at its start, and so finishes at its end.
	countsToStarts(p.ends)
	for _, i := range p.byTarget {
		next := &p.ends[p.waveOf[i]]
		p.order[*next] = i
		*next++
	}
}

// waves yields the indices of the steps of each wave.
func (p *plan) waves() iter.Seq[[]int32] {
	return func(yield func([]int32) bool) {
		start := int32(0)
		for _, end := range p.ends {
			if !yield(p.order[start:end]) {
				return
			}
			start = end
		}
	}
}

// countsToStarts replaces each count by the sum of those before it.
func countsToStarts(counts []int32) {
	sum := int32(0)
	for i, count := range counts {
		counts[i] = sum
		sum += count
	}
}

// resized returns a slice of length n with any content, reusing s if it can.
func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

func zeroed[T any](s []T, n int) []T {
	s = resized(s, n)
	clear(s)
	return s
}
