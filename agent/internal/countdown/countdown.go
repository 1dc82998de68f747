// Package countdown is the hot loop that the protocols counting and steady share.
//
// In most interactions of Algorithm 2 only its last line has an effect: the initiator takes the
// larger of the two times, less one, and counts the interaction. A protocol says with [Limits] for
// which states that holds, and [Apply] does as many of these interactions as it can.
package countdown

import (
	"math"
	"unsafe"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/processor"
)

// A timer is the first two fields of a state, as in counting.State. The next 8 bytes are the state's
// key, or the next 4 if it ends there. A larger state must be aligned to 8 bytes.
type timer struct{ time, interactions uint32 }

// shortState is the size of a state with a key of 4 bytes.
const shortState = 12

// Limits say when an interaction does nothing but count down. Both agents must be within them.
type Limits struct {
	// Key is what a state must have after its timer, such as its maxima.
	Key uint64
	// A time may be from Time up to Time + Span.
	Time, Span uint32
	// Interactions is the most that an agent may have had.
	Interactions uint32
	// Bytes is how much of a state is prefetched.
	Bytes uint32
}

// Around sets the times that are allowed: from least up, and no more than span apart. They include the
// given time if they can.
func (l *Limits) Around(time, least, span uint32) {
	l.Time = max(time-min(time, span/2), least)
	l.Span = min(span, math.MaxUint32-l.Time)
}

func (l *Limits) allow(t timer, key uint64) bool {
	return key == l.Key && t.time-l.Time <= l.Span && t.interactions <= l.Interactions
}

// KeyOf returns the key of a state.
func KeyOf[S any](state *S) uint64 {
	key := unsafe.Add(unsafe.Pointer(state), unsafe.Sizeof(timer{}))
	if unsafe.Sizeof(*state) == shortState {
		return uint64(*(*uint32)(key))
	}
	return *(*uint64)(key)
}

func applyPortably[S any](states []S, pairs []agent.Pair, limits *Limits) int {
	return processor.InStretches(states, pairs, uintptr(limits.Bytes), func(stretch []agent.Pair) int { return applyStretch(states, stretch, *limits) })
}

func applyStretch[S any](states []S, pairs []agent.Pair, limits Limits) int {
	for i, pair := range pairs {
		initiator, responder := &states[uint32(pair.Initiator)], &states[uint32(pair.Responder)]
		u, v := (*timer)(unsafe.Pointer(initiator)), (*timer)(unsafe.Pointer(responder))
		if !limits.allow(*u, KeyOf(initiator)) || !limits.allow(*v, KeyOf(responder)) {
			return i
		}
		u.time = max(u.time, v.time) - 1
		u.interactions++
	}
	return len(pairs)
}

// Apply applies the last line of Algorithm 2 to pairs, up to the first that is outside the limits.
// It returns how many it applied. For each pair that it looks at, it prefetches the states of a later one.
func Apply[S any](states []S, pairs []agent.Pair, limits *Limits) int {
	return apply(states, pairs, limits)
}
