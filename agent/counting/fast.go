package counting

import (
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/internal/bitwise"
	"github.com/popemu/popemu/internal/processor"
)

// Shortcut applies the interactions that need no coins.
//
// In about 19 of 20, only the last line of Algorithm 2 has an effect. That is so if both agents have
// the same maxima, and their times differ by no more than the hold phase, so that u cannot be in reset
// while v is in exchange.
func (p *Protocol) Shortcut(states []State, pairs []agent.Pair) int {
	limits := processor.Limits{Bytes: uint32(processor.Size[State]())}
	for done := 0; done < len(pairs); {
		like := &states[pairs[done].Responder]
		limits.Key, limits.Interactions = processor.KeyOf(like), p.backup*like.scale()
		limits.Around(like.Time, 1, (p.tau2-p.tau3)*like.scale())
		counted := processor.CountDown(states, pairs[done:], &limits)
		done += counted

		next := processor.Stretch(pairs, done, 1)
		if counted < shortCountDown {
			next = processor.Stretch(pairs, done, mixedPairs)
		}
		applied := p.applyAny(states, next)
		if len(next) > 1 { // the countdown has made the request for the first
			processor.PrefetchPairs(states, processor.Stretch(pairs, done+1+processor.PrefetchDistance, applied), processor.Size[State]())
		}
		done += applied
		if applied < len(next) {
			return done
		}
	}
	return len(pairs)
}

// A countdown that ends before shortCountDown pairs is a sign that a maximum is spreading. The next
// mixedPairs are then applied without trying it.
const (
	shortCountDown = 3
	mixedPairs     = 64
)

// A mask is true if all its bits are set, and false if none is.
type mask int64

func less(a, b uint32) mask { return (mask(a) - mask(b)) >> 63 }

func (m mask) pick(ifTrue, ifFalse uint32) uint32 { return ifFalse ^ (ifTrue^ifFalse)&uint32(m) }

// applyAny applies pairs up to the first that draws. It is transition without branches, which
// the processor would mispredict while agents disagree.
func (p *Protocol) applyAny(states []State, pairs []agent.Pair) int {
	for i, pair := range pairs {
		u, v := &states[uint32(pair.Initiator)], &states[uint32(pair.Responder)]
		uMax, vMax, uLast, vLast := uint32(u.Max), uint32(v.Max), uint32(u.LastMax), uint32(v.LastMax)
		uScale, vScale := max(uMax, uLast), max(vMax, vLast)
		uInExchange, vInExchange := ^less(u.Time, p.tau2*uScale), ^less(v.Time, p.tau2*vScale)
		uInReset, vInReset := less(u.Time, p.tau3*uScale), less(v.Time, p.tau3*vScale)
		differ := less(0, uMax^vMax)
		if ticks := uInReset&vInExchange | differ&^uInExchange; ticks != 0 || u.Time == 0 || u.Interactions > p.backup*uScale {
			return i
		}
		adopts := less(uMax, vMax) & uInExchange & vInExchange
		keepsLast := differ | uInExchange&vInReset
		u.Max = uint16(adopts.pick(vMax, uMax))
		u.LastMax = uint16(adopts.pick(vLast, keepsLast.pick(uLast, max(uLast, vLast))))
		u.Time = max(adopts.pick(p.tau1*vMax, u.Time), v.Time) - 1
		u.Interactions++
	}
	return len(pairs)
}

// Prefetches makes the protocol an [agent.Prefetcher].
func (*Protocol) Prefetches() {}

// Survey groups states by their two maxima.
func (*Protocol) Survey(states []State, group func(like State, count int)) (union State) {
	return survey(states, group)
}

// Survey groups states by their two maxima.
func (*Simplified) Survey(states []State, group func(like State, count int)) (union State) {
	return survey(states, group)
}

// Survey groups states by their two maxima.
func (*Authors) Survey(states []State, group func(like State, count int)) (union State) {
	return survey(states, group)
}

// survey serves all variants. Each declares Survey itself, since an inherited one is not used.
func survey(states []State, group func(like State, count int)) (union State) {
	return bitwise.Survey(states, State{Max: math.MaxUint16, LastMax: math.MaxUint16}, group)
}
