package steady

import (
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/internal/countdown"
	"github.com/popemu/popemu/agent/internal/registers"
	"github.com/popemu/popemu/internal/bitwise"
	"github.com/popemu/popemu/internal/processor"
)

// mixedPairs is how many pairs are applied one by one, after one whose agents disagree.
const mixedPairs = 32

// Shortcut applies, in place, the interactions of settled agents that need no coins.
func (p *Protocol[R]) Shortcut(states []State[R], pairs []agent.Pair) int {
	for done := 0; done < len(pairs); {
		like := &states[pairs[done].Responder]
		limits := p.limitsFor(like)
		if !like.newcomer() {
			counted := countdown.Apply(states, pairs[done:], &limits)
			if like.Gathering { // no clock depends on the registers, so they can be merged afterwards
				mergeRegisters(states, pairs[done:done+counted])
			}
			done += counted
		}
		mixed := processor.Stretch(pairs, done, mixedPairs)
		applied := p.applyAny(states, mixed)
		processor.PrefetchPairs(states, processor.Stretch(pairs, done+1+processor.PrefetchDistance, applied), uintptr(limits.Bytes))
		done += applied
		if applied < len(mixed) {
			return done
		}
	}
	return len(pairs)
}

// limitsFor returns the limits within which agents only count down, if they have the same maxima,
// Estimate and Gathering as like. Those that gather must stay in the exchange phase.
func (p *Protocol[R]) limitsFor(like *State[R]) countdown.Limits {
	scale, bytes := uint32(max(like.Clock.Max, like.Clock.LastMax)), uint32(processor.Size[State[R]]())
	limits := countdown.Limits{Key: countdown.KeyOf(like), Interactions: p.backup * scale, Bytes: bytes}
	if like.Gathering {
		limits.Around(like.Clock.Time, p.tau2*scale+1, p.hold*scale)
	} else {
		limits.Around(like.Clock.Time, 1, p.hold*scale)
		limits.Bytes -= uint32(processor.Size[R]()) // the registers are not needed
	}
	return limits
}

func mergeRegisters[R Registers](states []State[R], pairs []agent.Pair) {
	for _, pair := range pairs {
		registers.Merge(&states[pair.Initiator].Registers, &states[pair.Responder].Registers)
	}
}

// applyAny applies pairs whether or not their agents agree, up to the first that has a newcomer or needs coins.
func (p *Protocol[R]) applyAny(states []State[R], pairs []agent.Pair) int {
	for i, pair := range pairs {
		u, v := &states[pair.Initiator], &states[pair.Responder]
		if u.newcomer() || v.newcomer() {
			return i
		}
		// Even here, most pairs only count down.
		own, other := &u.Clock, &v.Clock
		scale, time := uint32(max(own.Max, own.LastMax)), max(own.Time, other.Time)
		if own.Max == other.Max && own.LastMax == other.LastMax && own.Time > 0 && time-own.Time <= p.hold*scale && own.Interactions <= p.backup*scale {
			own.Time, own.Interactions = time-1, own.Interactions+1
		} else {
			// Try it with dummy coins. It has used them if, and only if, it restarted its count of interactions.
			clock, ticked := p.clock.Interact(u.Clock, v.Clock, agent.Coins{})
			if ticked || clock.Interactions != u.Clock.Interactions+1 {
				return i
			}
			u.Clock = clock
		}
		p.gather(u, v)
	}
	return len(pairs)
}

// Prefetches makes the protocol an [agent.Prefetcher].
func (*Protocol[R]) Prefetches() {}

// Survey groups states by their estimate.
func (p *Protocol[R]) Survey(states []State[R], group func(like State[R], count int)) (union State[R]) {
	return bitwise.Survey(states, State[R]{Estimate: math.MaxUint16}, group)
}
