package processor

import (
	"unsafe"

	"github.com/popemu/popemu/agent"
)

// A countingState is a counting.State.
type countingState = struct {
	Time, Interactions uint32
	Max, LastMax       uint16
}

// Phases has the constants τ1, τ2, τ3 and τ′ of Algorithm 2.
type Phases struct{ Tau1, Tau2, Tau3, Backup uint32 }

// ApplyCounting applies Algorithm 2 to the first count pairs, or up to the first that needs coins.
// It returns how many it applied. For each pair that it looks at, it requests the states of a later one.
func ApplyCounting[S ~countingState](states []S, pairs []agent.Pair, count int, phases *Phases) int {
	plain := unsafe.Slice((*countingState)(unsafe.Pointer(unsafe.SliceData(states))), len(states))
	if hasWideVectors && len(states) >= fewestForGroups {
		return applyInGroups(plain, pairs, count, phases)
	}
	return applyPortably(plain, pairs, count, phases)
}

// fewestForGroups is the population below which most groups of pairs have some agent twice.
const fewestForGroups = 128

// applyInGroups leaves the pairs that the vector loop stops at to the portable one.
func applyInGroups(states []countingState, pairs []agent.Pair, count int, phases *Phases) (done int) {
	for count-done >= widestGroup {
		done += applyAVX512(states, pairs[done:], count-done, phases)
		if done == count || applyStretch(states, pairs[done:done+1], phases) == 0 {
			return done
		}
		done++
	}
	return done + applyPortably(states, pairs[done:], count-done, phases)
}

func applyPortably(states []countingState, pairs []agent.Pair, count int, phases *Phases) int {
	done := applyStretch(states, pairs[:count], phases)
	PrefetchPairs(states, Stretch(pairs, PrefetchDistance, min(done+1, count)), Size[countingState]())
	return done
}

// A mask is true if all its bits are set, and false if none is.
type mask int64

func less(a, b uint32) mask { return (mask(a) - mask(b)) >> 63 }

func (m mask) pick(ifTrue, ifFalse uint32) uint32 { return ifFalse ^ (ifTrue^ifFalse)&uint32(m) }

// applyStretch has no branch but its exit, since the processor would mispredict them while agents disagree.
func applyStretch(states []countingState, pairs []agent.Pair, p *Phases) int {
	for i, pair := range pairs {
		u, v := &states[uint32(pair.Initiator)], &states[uint32(pair.Responder)]
		uMax, vMax, uLast, vLast := uint32(u.Max), uint32(v.Max), uint32(u.LastMax), uint32(v.LastMax)
		uScale, vScale := max(uMax, uLast), max(vMax, vLast)
		uInExchange, vInExchange := ^less(u.Time, p.Tau2*uScale), ^less(v.Time, p.Tau2*vScale)
		uInReset, vInReset := less(u.Time, p.Tau3*uScale), less(v.Time, p.Tau3*vScale)
		differ := less(0, uMax^vMax)
		if ticks := uInReset&vInExchange | differ&^uInExchange; ticks != 0 || u.Time == 0 || u.Interactions > p.Backup*uScale {
			return i
		}
		adopts := less(uMax, vMax) & uInExchange & vInExchange
		keepsLast := differ | uInExchange&vInReset
		u.Max = uint16(adopts.pick(vMax, uMax))
		u.LastMax = uint16(adopts.pick(vLast, keepsLast.pick(uLast, max(uLast, vLast))))
		u.Time = max(adopts.pick(p.Tau1*vMax, u.Time), v.Time) - 1
		u.Interactions++
	}
	return len(pairs)
}
