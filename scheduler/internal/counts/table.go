package counts

import (
	"math/bits"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/ability"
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
	u, v  state
	kind  kind
	ticks uint8
}

// A table numbers a protocol's states as they appear, and remembers their transitions.
type table[S comparable] struct {
	abilities ability.Set[S]
	states    []S
	numbers   map[S]state
	// transitions has a row of 1<<shift for each initiator. It is nil if there are too many states.
	transitions []transition
	shift       int
	// coins and drawn give each transition that is drawn its coins.
	coins random.Stream
	drawn uint64
}

// reset forgets all but some states, and numbers those in their order.
func (t *table[S]) reset(states []S) {
	t.states, t.numbers, t.transitions, t.shift = nil, map[S]state{}, nil, -1
	for _, s := range states {
		t.number(s)
	}
}

func (t *table[S]) number(s S) state {
	number, known := t.numbers[s]
	if known {
		return number
	}
	number = state(len(t.states))
	t.numbers[s], t.states = number, append(t.states, s)
	if shift := bits.Len(uint(number)); shift > t.shift {
		t.shift, t.transitions = shift, nil
		if number < maxTabled {
			t.transitions = make([]transition, 1<<(2*shift))
		}
	}
	return number
}

func (t *table[S]) transition(u, v state) transition {
	if t.transitions != nil {
		if known := t.transitions[int(u)<<t.shift+int(v)]; known.kind != unknown {
			return known
		}
	}
	return t.learn(u, v)
}

func (t *table[S]) learn(u, v state) (found transition) {
	usesCoins := agent.UsesCoins(func(coins agent.Coins) { found = t.compute(u, v, coins) })
	switch {
	case usesCoins && t.abilities.Lister != nil:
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

func (t *table[S]) compute(u, v state, coins agent.Coins) (result transition) {
	first, second := t.states[u], t.states[v]
	next, ticked := t.abilities.Protocol.Interact(first, second, coins)
	result.u, result.v = t.number(next), v
	if ticked {
		result.ticks++
	}
	if t.abilities.TwoWay != nil {
		next, ticked = t.abilities.TwoWay.Respond(first, second, coins)
		result.v = t.number(next)
		if ticked {
			result.ticks++
		}
	}
	return result
}

// outcome returns what becomes of one pair.
func (t *table[S]) outcome(u, v state) transition {
	if t.transitions != nil {
		if known := t.transition(u, v); known.kind <= certain {
			return known
		}
	}
	t.drawn++
	return t.compute(u, v, agent.NewCoins(t.coins, t.drawn))
}
