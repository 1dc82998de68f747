package check

import (
	"errors"
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
)

// A stateID numbers a state in the order in which it was met.
type stateID int32

// An outcome is what becomes of a pair with some chance.
type outcome struct {
	next   [2]stateID // by role
	chance float64
}

// transitions numbers the states of a protocol, and remembers the outcomes of their pairs.
type transitions struct {
	protocol *state.Protocol
	maxGRV   int
	states   *state.Set
	outcomes map[[2]stateID][]outcome
	// listed counts those, and cutsGRVs says that one has drawn a GRV.
	listed   int64
	cutsGRVs bool
	scratch  state.Ref
}

func newTransitions(p *state.Protocol, maxGRV int) *transitions {
	return &transitions{protocol: p, maxGRV: maxGRV, states: p.NewSet(), outcomes: map[[2]stateID][]outcome{}, scratch: p.New()}
}

func (t *transitions) id(s state.Ref) stateID {
	number, _ := t.states.Add(s)
	return stateID(number)
}

func (t *transitions) at(id stateID) state.Ref { return t.states.At(int(id)) }

// bytes estimates the memory of the states and the outcomes.
func (t *transitions) bytes() int64 {
	return int64(t.states.Len())*(4*int64(t.protocol.Size)+48) + 96*int64(len(t.outcomes)) + 24*t.listed
}

// compute puts into scratch what one agent of a pair becomes.
func (t *transitions) compute(role agent.Role, u, v stateID, coins agent.Coins) state.Ref {
	switch {
	case role == agent.Initiator:
		t.protocol.Interact(t.scratch, t.at(u), t.at(v), coins)
	case t.protocol.Respond != nil:
		t.protocol.Respond(t.scratch, t.at(u), t.at(v), coins)
	default:
		t.protocol.Copy(t.scratch, t.at(v))
	}
	return t.scratch
}

// of returns the distinct outcomes of a pair, the one that changes nothing included.
func (t *transitions) of(u, v stateID) []outcome {
	all, known := t.outcomes[[2]stateID{u, v}]
	if !known {
		all = t.list(u, u, v)
		t.outcomes[[2]stateID{u, v}], t.listed = all, t.listed+int64(len(all))
	}
	return all
}

// list returns the outcomes of an exchange whose responder saw the initiator as asked, while that took its own
// step from the state u. Both have the same coins.
func (t *transitions) list(asked, u, v stateID) (all []outcome) {
	defer func() {
		cause := recover()
		if _, isOwn := cause.(failure); isOwn {
			panic(cause)
		} else if cause != nil {
			must(fmt.Errorf("the protocol failed when %s met %s: %v", t.name(u), t.name(v), cause))
		}
	}()
	var next [2]stateID
	places := map[[2]stateID]int{}
	add := func(next [2]stateID, chance float64) {
		if i, seen := places[next]; seen {
			all[i].chance += chance
		} else {
			places[next], all = len(all), append(all, outcome{next, chance})
		}
	}
	isCut, err := agent.ListCoins(t.maxGRV, func(coins agent.Coins) {
		next = [2]stateID{t.id(t.compute(agent.Initiator, u, v, coins)), t.id(t.compute(agent.Responder, asked, v, coins))}
	}, func(chance float64) { add(next, chance) })
	t.cutsGRVs = t.cutsGRVs || isCut
	if !errors.Is(err, agent.ErrUnlistable) || t.protocol.Outcomes == nil {
		if err != nil {
			must(fmt.Errorf("when %s meets %s, %w", t.name(u), t.name(v), err))
		}
		return all
	}
	// One uniform number picks among the declared outcomes in their order, so two go together where their intervals overlap.
	all, places = nil, map[[2]stateID]int{}
	for _, own := range t.intervals(u, v) {
		for _, other := range t.intervals(asked, v) {
			overlap := min(own.from+own.chance, other.from+other.chance) - max(own.from, other.from)
			if asked == u && own == other {
				add(own.next, own.chance)
			} else if asked != u && overlap > 0 {
				add([2]stateID{own.next[0], other.next[1]}, overlap)
			}
		}
	}
	return all
}

// An interval is an outcome with the sum of the chances before it.
type interval struct {
	outcome
	from float64
}

// intervals returns the outcomes that a protocol declares for a pair, and then the rest.
func (t *transitions) intervals(u, v stateID) (all []interval) {
	var rest outcome
	if !agent.UsesCoins(func(coins agent.Coins) {
		rest = outcome{[2]stateID{t.id(t.compute(agent.Initiator, u, v, coins)), t.id(t.compute(agent.Responder, u, v, coins))}, 1}
	}) {
		return []interval{{rest, 0}}
	}
	sum := 0.0
	t.protocol.Outcomes(t.at(u), t.at(v), func(initiator, responder state.Ref, chance float64) {
		if chance > 0 {
			all, sum = append(all, interval{outcome{[2]stateID{t.id(initiator), t.id(responder)}, chance}, sum}), sum+chance
		}
	})
	const rounding = 1e-15
	if 1-sum > rounding {
		all = append(all, interval{outcome{[2]stateID{u, v}, 1 - sum}, sum})
	}
	return all
}

// name returns what a result calls a state.
func (t *transitions) name(id stateID) string {
	p := t.protocol
	if p.Member != nil {
		class, member := p.Class(t.at(id)), p.New()
		if p.Member(member, class); p.Equal(member, t.at(id)) {
			return p.Classes()[class]
		}
	}
	return p.FormatValues(p.Values(nil, t.at(id)))
}

func (t *transitions) group(id stateID, count int) Group {
	return Group{t.name(id), t.protocol.Values(nil, t.at(id)), count}
}

// growing returns the variable that has the most values, if the newest states still brought new ones.
func (t *transitions) growing() (name string, values int) {
	const few = 50
	column := make([]int64, t.states.Len())
	for _, v := range t.protocol.Variables {
		v.Get(column, t.states.States())
		earlier := len(slices.Compact(slices.Sorted(slices.Values(column[:len(column)*9/10]))))
		slices.Sort(column)
		if all := len(slices.Compact(column)); all > max(earlier, few, values) {
			name, values = v.Name, all
		}
	}
	return name, values
}
