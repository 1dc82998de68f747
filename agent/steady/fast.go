package steady

import (
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/internal/bitwise"
	"github.com/popemu/popemu/agent/internal/registers"
	"github.com/popemu/popemu/internal/processor"
)

// prefetchPairs is for how many pairs at a time states are requested.
const prefetchPairs = 32

// Shortcut applies, in place, the interactions of settled agents that need no coins.
func (p *Protocol[R]) Shortcut(states []State[R], pairs []agent.Pair) int {
	for done := 0; done < len(pairs); {
		stretch := processor.Stretch(pairs, done, prefetchPairs)
		gathering := states[stretch[0].Initiator].Gathering
		applied := p.applyCommon(states, stretch)
		prefetch(states, processor.Stretch(pairs, done+processor.Distance, min(applied+1, len(stretch))), gathering)
		done += applied
		if applied == len(stretch) {
			continue
		}
		if !p.applyRare(&states[pairs[done].Initiator], &states[pairs[done].Responder]) {
			return done
		}
		done++
	}
	return len(pairs)
}

// applyCommon applies pairs for as long as the two agents agree and are close. Algorithm 2 then only counts
// down. No clock depends on the registers, so those are merged afterwards, and this loop has no call.
func (p *Protocol[R]) applyCommon(states []State[R], pairs []agent.Pair) (applied int) {
	var merging [prefetchPairs]agent.Pair
	merges := 0
	for _, pair := range pairs {
		u, v := &states[uint32(pair.Initiator)], &states[uint32(pair.Responder)]
		own, other := &u.Clock, &v.Clock
		scale, time := uint32(max(own.Max, own.LastMax)), max(own.Time, other.Time)
		if own.Max == 0 || own.Max != other.Max || own.LastMax != other.LastMax ||
			own.Time == 0 || time-own.Time > p.hold*scale || own.Interactions > p.backup*scale {
			break
		}
		if u.Gathering {
			if time-1 < p.tau2*scale { // u publishes
				break
			}
			if v.Gathering && other.Time >= p.tau2*scale {
				merging[merges] = pair
				merges++
			}
		}
		own.Time, own.Interactions = time-1, own.Interactions+1
		applied++
	}
	for _, pair := range merging[:merges] {
		registers.Merge(&states[pair.Initiator].Registers, &states[pair.Responder].Registers)
	}
	return applied
}

// applyRare applies any other interaction of settled agents that needs no coins, and reports whether it did.
func (p *Protocol[R]) applyRare(u, v *State[R]) bool {
	if u.newcomer() || v.newcomer() {
		return false
	}
	// Algorithm 2 uses its coins exactly when it restarts its count of interactions.
	clock, ticked := p.clock.Interact(u.Clock, v.Clock, agent.Coins{})
	if ticked || clock.Interactions != u.Clock.Interactions+1 {
		return false
	}
	u.Clock = clock
	p.gather(u, v)
	return true
}

// prefetch requests the states of some pairs. Their registers are needed only while agents gather.
func prefetch[R Registers](states []State[R], pairs []agent.Pair, gathering bool) {
	bytes := processor.Size[State[R]]()
	if !gathering {
		bytes -= processor.Size[R]()
	}
	processor.PrefetchPairs(states, pairs, bytes)
}

// Prefetches makes the protocol an [agent.Prefetcher].
func (*Protocol[R]) Prefetches() {}

// Survey groups states by their estimate.
func (p *Protocol[R]) Survey(states []State[R], group func(like State[R], count int)) (union State[R]) {
	return bitwise.Survey(states, State[R]{Estimate: math.MaxUint16}, group)
}
