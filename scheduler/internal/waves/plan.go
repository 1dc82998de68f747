package waves

import (
	"iter"
	"math/bits"
	"slices"

	"github.com/popemu/popemu/scheduler/internal/step"
)

// A plan cuts a sequence of steps into waves, within which steps may run in any order or all at once.
//
// Every step of a wave reads the states as they were before the wave. So a step can go into
// the first wave that is after the last write of either of its places, and not before the
// last read of the place that it writes. The result is that of the sequential order. A sequence
// of n uniform pairs takes about a dozen waves, and most steps are in the first three.
//
// The work follows the number of steps and not the population, since under a stop condition or
// an adversary that reads states a plan may have a single step.
type plan struct {
	// order lists the steps wave by wave, and by target within a wave. Agents that joined
	// together lie together in memory, which makes that order much the fastest.
	order []int32
	// ends[w] is where wave w ends in order.
	ends []int32

	agents, buffers []use   // all zero between two plans
	waveOf          []int32 // by step
	byTarget        []int32
	starts          []int32
}

// A use says which waves a place is still open to.
type use struct {
	readable int32 // the first wave that sees its last write
	read     int32 // the last wave that reads it
}

// build plans steps among so many goroutines, whose number never falls.
func (p *plan) build(steps []step.Step, goroutines int) {
	p.assignWaves(steps, goroutines)
	p.sort(steps, goroutines)
	p.forgetUses(steps)
}

// assignWaves fills in waveOf, and leaves the size of each wave in ends.
func (p *plan) assignWaves(steps []step.Step, goroutines int) {
	p.agents = append(p.agents, make([]use, goroutines-len(p.agents))...)
	p.waveOf, p.ends = resized(p.waveOf, len(steps)), p.ends[:0]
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

// forgetUses zeroes the uses again: all at once if that is cheaper than finding those of the steps.
func (p *plan) forgetUses(steps []step.Step) {
	const usesClearedPerStep = 16
	if len(p.agents)+len(p.buffers) <= usesClearedPerStep*len(steps) {
		clear(p.agents)
		clear(p.buffers)
		return
	}
	for i := range steps {
		*step.At(steps[i].Target, p.agents, &p.buffers) = use{}
		*step.At(steps[i].Peer, p.agents, &p.buffers) = use{}
	}
}

// sort fills in order, with two stable counting sorts: by target, and then by wave. The first
// puts neighbouring targets in one bucket, so that there are at most two buckets for each step.
func (p *plan) sort(steps []step.Step, goroutines int) {
	shift := bits.Len(uint(goroutines / (2 * len(steps))))
	p.starts = zeroed(p.starts, goroutines>>shift+1)
	p.byTarget, p.order = resized(p.byTarget, len(steps)), resized(p.order, len(steps))
	for i := range steps {
		p.starts[max(steps[i].Target, 0)>>shift]++
	}
	countsToStarts(p.starts)
	for i := range steps {
		next := &p.starts[max(steps[i].Target, 0)>>shift]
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
