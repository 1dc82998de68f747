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
	phases := processor.Phases{Tau1: p.tau1, Tau2: p.tau2, Tau3: p.tau3, Backup: p.backup}
	for done := 0; done < len(pairs); {
		like := &states[pairs[done].Responder]
		limits.Key, limits.Interactions = processor.KeyOf(like), p.backup*like.scale()
		limits.Around(like.Time, 1, (p.tau2-p.tau3)*like.scale())
		counted := processor.CountDown(states, pairs[done:], &limits)
		done += counted

		next := 1
		if counted < shortCountDown {
			next = mixedPairs
		}
		next = min(next, len(pairs)-done)
		applied := processor.ApplyCounting(states, pairs[done:], next, &phases)
		done += applied
		if applied < next {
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
