package counting

import (
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/internal/bitwise"
)

// maxima packs max and lastMax, which the compiler turns into a single load.
func (s *State) maxima() uint32 { return uint32(s.Max) | uint32(s.LastMax)<<16 }

// Shortcut applies the interactions that need no coins.
func (p *Protocol) Shortcut(states []State, pairs []agent.Pair) int {
	for done := 0; done < len(pairs); done++ {
		like := &states[pairs[done].Responder]
		done += countDown(states, pairs[done:], like.maxima(), (p.tau2-p.tau3)*like.scale(), p.backup*like.scale())
		if done == len(pairs) {
			break
		}
		u, v := &states[pairs[done].Initiator], states[pairs[done].Responder]
		if p.draws(*u, v) {
			return done
		}
		*u, _ = p.transition(*u, v, 0)
	}
	return len(pairs)
}

// countDown applies pairs for as long as only the last line of Algorithm 2 has an effect,
// which is so for about 19 interactions in 20. Both agents have the given maxima, and v is not
// ahead by more than the hold phase, so u cannot be in reset while v is in exchange.
//
// It is kept out of line so that its loop has the registers to itself.
//
//go:noinline
func countDown(states []State, pairs []agent.Pair, maxima, hold, backup uint32) int {
	for i, pair := range pairs {
		u, v := &states[uint32(pair.Initiator)], &states[uint32(pair.Responder)]
		if u.maxima() != maxima || v.maxima() != maxima || u.Interactions > backup {
			return i
		}
		own := u.Time
		time := max(own, v.Time)
		if own == 0 || time-own > hold {
			return i
		}
		u.Time = time - 1
		u.Interactions++
	}
	return len(pairs)
}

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
