package counts

import (
	"math/bits"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/state"
)

// maxTabled is the most states whose transitions are remembered.
const maxTabled = 1024

// A kind says how a pair's outcome is found.
type kind uint8

const (
	unknown kind = iota
	idle         // nothing happens
	certain      // it needs no coins
	listed       // the protocol lists the outcomes, with their chances
	drawn        // the protocol must be asked each time
)

// A transition is what becomes of a pair. The states and ticks are valid if it is idle or certain.
type transition struct {
	u, v  stateID
	kind  kind
	ticks uint8
}

// settled reports whether the transition holds its outcome.
func (t transition) settled() bool { return t.kind == idle || t.kind == certain }

// A table numbers a protocol's states as they appear, and remembers their transitions.
type table struct {
	protocol *state.Protocol
	states   *state.Set
	// scratch and spare hold states for a moment.
	scratch, spare state.Ref
	// transitions has a row of 1<<shift for each initiator. It is nil if there are too many states.
	transitions []transition
	shift       int
	// chances is laid out like transitions, and remembers chanceOfChange. It is made when first needed.
	chances []float64
	// choices is laid out likewise, and remembers choicesOf.
	choices [][]choice
	// activeFor and changingFor say for which states the engine last listed its active and changing pairs.
	activeFor, changingFor occupancy
	// coins and drawn give each transition that is drawn its coins.
	coins random.Stream
	drawn uint64
}

// reset forgets all but some states, and numbers those in their order.
func (t *table) reset(states state.List) {
	t.states, t.shift = t.protocol.NewSet(), -1
	t.forget()
	for i := range states.Len() {
		t.number(states.At(i))
	}
}

// forget drops all that is remembered about pairs of states.
func (t *table) forget() {
	t.transitions, t.chances, t.choices, t.activeFor, t.changingFor = nil, nil, nil, nil, nil
}

func (t *table) number(s state.Ref) stateID {
	number, added := t.states.Add(s)
	if !added {
		return stateID(number)
	}
	if shift := bits.Len(uint(number)); shift > t.shift {
		t.shift = shift
		t.forget()
		if number < maxTabled {
			t.transitions = make([]transition, 1<<(2*shift))
		}
	}
	return stateID(number)
}

func (t *table) state(s stateID) state.Ref { return t.states.At(int(s)) }

// known returns a transition if it is remembered. Otherwise its kind is unknown.
func (t *table) known(u, v stateID) transition {
	if i := uint(u)<<(t.shift&63) + uint(v); i < uint(len(t.transitions)) {
		return t.transitions[i]
	}
	return transition{}
}

func (t *table) transition(u, v stateID) transition {
	if known := t.known(u, v); known.kind != unknown {
		return known
	}
	return t.learn(u, v)
}

func (t *table) learn(u, v stateID) (found transition) {
	usesCoins := agent.UsesCoins(func(coins agent.Coins) { found = t.compute(u, v, coins) })
	switch {
	case usesCoins && t.protocol.Outcomes != nil:
		found.kind = listed
	case usesCoins:
		found.kind = drawn
	case found == transition{u: u, v: v}:
		found.kind = idle
	default:
		found.kind = certain
	}
	if t.transitions != nil {
		t.transitions[int(u)<<t.shift+int(v)] = found
	}
	return found
}

func (t *table) compute(u, v stateID, coins agent.Coins) (result transition) {
	first, second := t.state(u), t.state(v)
	ticked := t.protocol.Interact(t.scratch, first, second, coins)
	result.u, result.v = t.numberNext(first, u), v
	if ticked {
		result.ticks++
	}
	if t.protocol.Respond != nil {
		ticked = t.protocol.Respond(t.scratch, first, second, coins)
		result.v = t.numberNext(second, v)
		if ticked {
			result.ticks++
		}
	}
	return result
}

// numberNext numbers the state in scratch, which an agent has after some other. Mostly it has kept that.
func (t *table) numberNext(before state.Ref, number stateID) stateID {
	if t.protocol.Equal(t.scratch, before) {
		return number
	}
	return t.number(t.scratch)
}

// outcome returns what becomes of one pair.
func (t *table) outcome(u, v stateID) transition {
	if t.transitions != nil {
		if known := t.transition(u, v); known.settled() {
			return known
		}
	}
	t.drawn++
	if t.protocol.Rates != nil {
		return t.choose(u, v, t.coins.Skip(t.drawn))
	}
	return t.compute(u, v, agent.NewCoins(t.coins, t.drawn))
}

// A choice is one of a pair's listed outcomes.
type choice struct {
	transition
	// chance is the outcome's, given that none of those before it is chosen.
	chance float64
	// bound sums the plain chances of the outcomes up to and including this one.
	bound float64
}

// choicesOf returns the outcomes of a pair whose kind is listed.
func (t *table) choicesOf(u, v stateID) []choice {
	if t.choices != nil {
		if known := t.choices[int(u)<<t.shift+int(v)]; known != nil {
			return known
		}
	}
	found := t.listChoices(u, v)
	if t.transitions != nil {
		if t.choices == nil {
			t.choices = make([][]choice, len(t.transitions))
		}
		t.choices[int(u)<<t.shift+int(v)] = found
	}
	return found
}

func (t *table) listChoices(u, v stateID) []choice {
	found, left, bound := []choice{}, 1.0, 0.0
	t.protocol.Outcomes(t.state(u), t.state(v), func(initiator, responder state.Ref, chance float64) {
		bound += chance
		found = append(found, choice{transition{u: t.number(initiator), v: t.number(responder)}, min(1, chance/max(left, 1e-300)), bound})
		left -= chance
	})
	return found
}

// choose draws one of a pair's listed outcomes, which is quicker than to ask the protocol. It serves only
// rules with rates: the seeds of other protocols keep the runs that their own use of the coins gives.
func (t *table) choose(u, v stateID, coins random.Stream) transition {
	x := coins.Float64()
	for _, c := range t.choicesOf(u, v) {
		if x < c.bound {
			return c.transition
		}
	}
	return transition{u: u, v: v}
}
