package counting

import (
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/bitwise"
	"github.com/popemu/popemu/internal/processor"
)

// Shortcut applies the interactions that need no coins.
func (p *Protocol) Shortcut(states []State, pairs []agent.Pair) int {
	return processor.ApplyCounting(states, pairs, &processor.Phases{Tau1: p.tau1, Tau2: p.tau2, Tau3: p.tau3, Backup: p.backup})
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
