package counting

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/internal/countdown"
	"github.com/popemu/popemu/internal/processor"
)

// Shortcut applies pairs up to the first that needs coins, and returns how many it applied.
func (p *Protocol) Shortcut(states []State, pairs []agent.Pair) int {
	if processor.HasAVX512 && len(states) >= fewestForGroups {
		return applyInGroups(states, pairs, &p.constants)
	}
	return applyByCountingDown(states, pairs, &p.constants)
}

// Prefetches makes the protocol an [agent.Prefetcher].
func (*Protocol) Prefetches() {}

// groupSize is how many pairs the vector loop applies at once.
const groupSize = 8

// In a population below fewestForGroups, too many groups of pairs have some agent twice.
const fewestForGroups = 4096

// applyInGroups is Shortcut with the vector loop. Each pair at which that stops is applied in Go.
func applyInGroups(states []State, pairs []agent.Pair, c *constants) (done int) {
	for len(pairs)-done >= groupSize {
		done += applyAVX512(states, pairs[done:], c)
		if applyStretch(states, processor.Stretch(pairs, done, 1), c) == 0 {
			return done
		}
		done++
	}
	return done + applyStretch(states, pairs[done:], c)
}

// A countdown that ends before shortCountDown pairs is a sign that a maximum is spreading. The next
// mixedPairs are then applied without trying it.
const (
	shortCountDown = 3
	mixedPairs     = 64
)

// applyByCountingDown is Shortcut without the vector loop. In about 19 of 20 interactions only the last
// line of Algorithm 2 has an effect. That is so if both agents have the same maxima, and their times differ
// by no more than the hold phase, so that u cannot be in reset while v is in exchange.
func applyByCountingDown(states []State, pairs []agent.Pair, c *constants) int {
	limits := countdown.Limits{Bytes: uint32(processor.Size[State]())}
	for done := 0; done < len(pairs); {
		like := &states[pairs[done].Responder]
		scale := uint32(max(like.Max, like.LastMax))
		limits.Key, limits.Interactions = countdown.KeyOf(like), c.backup*scale
		limits.Around(like.Time, 1, (c.tau2-c.tau3)*scale)
		counted := countdown.Apply(states, pairs[done:], &limits)
		done += counted

		next := processor.Stretch(pairs, done, 1)
		if counted < shortCountDown {
			next = processor.Stretch(pairs, done, mixedPairs)
		}
		applied := applyStretch(states, next, c)
		if len(next) > 1 { // the countdown has prefetched for the first
			processor.PrefetchPairs(states, processor.Stretch(pairs, done+1+processor.PrefetchDistance, applied), processor.Size[State]())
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

// applyStretch is Shortcut in Go, without prefetching. It picks values by masks, because
// the processor would mispredict branches while agents disagree.
func applyStretch(states []State, pairs []agent.Pair, c *constants) int {
	for i, pair := range pairs {
		u, v := &states[uint32(pair.Initiator)], &states[uint32(pair.Responder)]
		uMax, vMax, uLast, vLast := uint32(u.Max), uint32(v.Max), uint32(u.LastMax), uint32(v.LastMax)
		uScale, vScale := max(uMax, uLast), max(vMax, vLast)
		uInExchange, vInExchange := ^less(u.Time, c.tau2*uScale), ^less(v.Time, c.tau2*vScale)
		uInReset, vInReset := less(u.Time, c.tau3*uScale), less(v.Time, c.tau3*vScale)
		differ := less(0, uMax^vMax)
		if ticks := uInReset&vInExchange | differ&^uInExchange; ticks != 0 || u.Time == 0 || u.Interactions > c.backup*uScale {
			return i
		}
		adopts := less(uMax, vMax) & uInExchange & vInExchange
		keepsLast := differ | uInExchange&vInReset
		u.Max = uint16(adopts.pick(vMax, uMax))
		u.LastMax = uint16(adopts.pick(vLast, keepsLast.pick(uLast, max(uLast, vLast))))
		u.Time = max(adopts.pick(c.tau1*vMax, u.Time), v.Time) - 1
		u.Interactions++
	}
	return len(pairs)
}
