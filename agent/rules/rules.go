// Package rules runs a finite-state protocol written in the field's own notation:
//
//	# Approximate majority
//	A + B -> U + U
//	A + U -> A + A
//	B + U -> B + B : 0.9
//
// See [Parse] for the syntax, and [ParseRates] for reactions with rates. Both agents of an interaction may change.
package rules

import (
	"fmt"
	"math"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// MaxStates is the most states that a protocol may have. The table of pairs then takes 4 MB.
const MaxStates = 1024

// A State is the number of a state, in the order in which the rules first name them.
type State uint16

type pair struct{ u, v State }

// byChance marks an entry of the table whose outcome depends on the coins.
const byChance = math.MaxUint16

// An outcome has a cumulative probability as its bound. The first whose bound exceeds a uniform draw is chosen.
type outcome struct {
	pair
	bound float64
}

// Protocol is a parsed set of rules.
type Protocol struct {
	// Join is the state of a newcomer: at first, the first state that the rules name.
	Join State
	// Volume divides the rates of pairs. Zero stands for the number of agents, whatever that is at the time.
	Volume float64

	names   []string
	outputs []float64
	table   []pair // by initiator and responder
	chances map[pair][]outcome
	// rated is nil if the rules have probabilities, and table is nil if they have rates.
	rated *ratedRules
	// firstAt is the line of the first probability that follows an @, or 0.
	firstAt int
}

// Warnings says if probabilities are written as rates are.
func (p *Protocol) Warnings() []string {
	if p.firstAt == 0 {
		return nil
	}
	return []string{fmt.Sprintf("line %d: the numbers after @ are read as probabilities, since they all can be, so the rules happen twice as often as with such rates: "+
		`for rates add the line "volume = n", and for probabilities write : in place of @`, p.firstAt)}
}

// Classes returns the states' names. The slice must not be changed.
func (p *Protocol) Classes() []string { return p.names }

// Class returns the state's number.
func (p *Protocol) Class(s State) int { return int(s) }

// Member returns the state with that number.
func (p *Protocol) Member(class int) State { return State(class) }

// Fresh returns Join.
func (p *Protocol) Fresh() State { return p.Join }

// Output returns the output that the rules give a state. If they give none, it is the state's number.
func (p *Protocol) Output(s State) float64 { return p.outputs[s] }

// Arbitrary draws any state.
func (p *Protocol) Arbitrary(_ int, rng *random.Stream) State { return State(rng.IntN(len(p.names))) }

// Variables lists the state's number.
func (p *Protocol) Variables() []agent.Variable[State] {
	return []agent.Variable[State]{agent.Int("state", func(s *State) *State { return s })}
}

func (p *Protocol) entry(u, v State) *pair {
	if p.HasRates() {
		panic(errHasRates)
	}
	return &p.table[int(u)*len(p.names)+int(v)]
}

func (p *Protocol) react(u, v State, coins agent.Coins) pair {
	if next := *p.entry(u, v); next.u != byChance {
		return next
	}
	x := coins.Float64()
	for _, o := range p.chances[pair{u, v}] {
		if x < o.bound {
			return o.pair
		}
	}
	return pair{u, v}
}

// Interact returns the initiator's next state.
func (p *Protocol) Interact(u, v State, coins agent.Coins) (State, bool) {
	return p.react(u, v, coins).u, false
}

// Respond returns the responder's next state.
func (p *Protocol) Respond(u, v State, coins agent.Coins) (State, bool) {
	return p.react(u, v, coins).v, false
}

// Enabled reports whether some rule changes u or v.
func (p *Protocol) Enabled(u, v State) bool {
	if next := *p.entry(u, v); next.u != byChance {
		return next != pair{u, v}
	}
	return slices.ContainsFunc(p.chances[pair{u, v}], func(o outcome) bool { return o.pair != pair{u, v} })
}

// Outcomes lists the rules of a pair that has chances.
func (p *Protocol) Outcomes(u, v State) (all []agent.Outcome[State]) {
	below := 0.0
	for _, o := range p.chances[pair{u, v}] {
		all = append(all, agent.Outcome[State]{Initiator: o.u, Responder: o.v, Chance: o.bound - below})
		below = o.bound
	}
	return all
}

// Shortcut applies the interactions whose outcome is certain.
func (p *Protocol) Shortcut(states []State, pairs []agent.Pair) int {
	if p.HasRates() {
		return 0
	}
	table, width := p.table, uint(len(p.names))
	for i, slots := range pairs {
		u, v := &states[uint32(slots.Initiator)], &states[uint32(slots.Responder)]
		next := table[uint(*u)*width+uint(*v)]
		if next.u == byChance {
			return i
		}
		*u, *v = next.u, next.v
	}
	return len(pairs)
}

// Survey counts the agents in each state.
func (p *Protocol) Survey(states []State, group func(like State, count int)) (union State) {
	counts := make([]int, len(p.names))
	for _, s := range states {
		counts[s]++
	}
	for s, count := range counts {
		if count > 0 {
			union |= State(s)
			group(State(s), count)
		}
	}
	return union
}
