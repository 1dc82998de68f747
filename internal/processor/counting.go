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

// ApplyCounting applies Algorithm 2 to pairs, up to the first that needs coins. It returns how many
// it applied. For each pair that it looks at, it requests the states of a later one.
func ApplyCounting[S ~countingState](states []S, pairs []agent.Pair, phases *Phases) int {
	plain := unsafe.Slice((*countingState)(unsafe.Pointer(unsafe.SliceData(states))), len(states))
	if hasWideVectors && len(states) >= fewestForGroups {
		return applyInGroups(plain, pairs, phases)
	}
	return applyByCountingDown(plain, pairs, phases)
}

// In a population below fewestForGroups, too many groups of pairs have some agent twice.
const fewestForGroups = 4096

// applyInGroups leaves the pairs that the vector loop stops at to countingStretch.
func applyInGroups(states []countingState, pairs []agent.Pair, phases *Phases) (done int) {
	for len(pairs)-done >= widestGroup {
		done += countingAVX512(states, pairs[done:], phases)
		if countingStretch(states, Stretch(pairs, done, 1), phases) == 0 {
			return done
		}
		done++
	}
	return done + countingStretch(states, pairs[done:], phases)
}

// A countdown that ends before shortCountDown pairs is a sign that a maximum is spreading. The next
// mixedPairs are then applied without trying it.
const (
	shortCountDown = 3
	mixedPairs     = 64
)

// applyByCountingDown relies on only the last line of Algorithm 2 having an effect, as in about 19 of 20
// interactions. That is so if both agents have the same maxima, and their times differ by no more
// than the hold phase, so that u cannot be in reset while v is in exchange.
func applyByCountingDown(states []countingState, pairs []agent.Pair, p *Phases) int {
	limits := Limits{Bytes: uint32(Size[countingState]())}
	for done := 0; done < len(pairs); {
		like := &states[pairs[done].Responder]
		scale := uint32(max(like.Max, like.LastMax))
		limits.Key, limits.Interactions = KeyOf(like), p.Backup*scale
		limits.Around(like.Time, 1, (p.Tau2-p.Tau3)*scale)
		counted := CountDown(states, pairs[done:], &limits)
		done += counted

		next := Stretch(pairs, done, 1)
		if counted < shortCountDown {
			next = Stretch(pairs, done, mixedPairs)
		}
		applied := countingStretch(states, next, p)
		if len(next) > 1 { // the countdown has made the request for the first
			PrefetchPairs(states, Stretch(pairs, done+1+PrefetchDistance, applied), Size[countingState]())
		}
		done += applied
		if applied < len(next) {
			return done
		}
	}
	return len(pairs)
}

// A mask is true if all its bits are set, and false if none is.
type mask int64

func less(a, b uint32) mask { return (mask(a) - mask(b)) >> 63 }

func (m mask) pick(ifTrue, ifFalse uint32) uint32 { return ifFalse ^ (ifTrue^ifFalse)&uint32(m) }

// countingStretch is ApplyCounting in Go, with no requests to memory. It picks values by masks, because
// the processor would mispredict branches while agents disagree.
func countingStretch(states []countingState, pairs []agent.Pair, p *Phases) int {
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
