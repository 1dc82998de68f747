package counting

import (
	"math"
	"unsafe"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/internal/bitwise"
	"github.com/popemu/popemu/internal/processor"
)

// Shortcut applies the interactions that need no coins.
//
// In about 19 of 20, only the last line of Algorithm 2 has an effect. That is so if both agents have
// the same maxima, and v is not ahead by more than the hold phase, so that u cannot be in reset
// while v is in exchange.
func (p *Protocol) Shortcut(states []State, pairs []agent.Pair) int {
	timers := unsafe.Slice((*processor.Timer)(unsafe.Pointer(unsafe.SliceData(states))), len(states))
	for done := 0; done < len(pairs); done++ {
		like := pairs[done].Responder
		scale := states[like].scale()
		done += processor.CountDown(timers, pairs[done:], processor.Limits{Maxima: timers[like].Maxima, Lead: (p.tau2 - p.tau3) * scale, Interactions: p.backup * scale})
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
