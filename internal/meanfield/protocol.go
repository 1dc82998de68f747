package meanfield

import (
	"errors"
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/internal/state"
)

// MaxStates is the most states that a system may have.
const MaxStates = rules.MaxStates

// maxWays bounds the ways for the coins to fall, over all pairs, so that listing them takes seconds at most.
const maxWays = 1 << 21

// OfRates returns the system of rules that have rates.
func OfRates(p *rules.Protocol) *System {
	numbers := func(states []rules.State) (all []int) {
		for _, s := range states {
			all = append(all, int(s))
		}
		return all
	}
	s := &System{Volume: p.Volume, Fresh: int(p.Join)}
	for _, r := range p.Reactions() {
		s.Reactions = append(s.Reactions, Reaction{numbers(r.From), numbers(r.To), r.Rate})
	}
	return s
}

// Of returns the system of a protocol in parallel time, in which each outcome of a pair is a reaction with its
// chance as its rate. It fails unless the names tell apart all states that can come of them, a newcomer's, and those of a start.
func Of(p *state.Protocol, start state.List) (_ *System, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the equations need every outcome of every pair of states: %v", cause)
		}
	}()
	switch {
	case p.Member == nil:
		return nil, errors.New("the equations need named states that are all of an agent's state, as in a rule file, or a script whose one field has classes")
	case len(p.Classes()) > MaxStates:
		return nil, fmt.Errorf("the equations can have %d states, and this protocol has %d", MaxStates, len(p.Classes()))
	}
	l := &lister{protocol: p, members: p.NewList(len(p.Classes())), next: p.NewList(2)}
	for class := range l.members.Len() {
		p.Member(l.members.At(class), class)
	}
	fresh := p.New()
	p.Fresh(fresh)
	s := &System{Fresh: l.number(fresh)}
	for i := range start.Len() {
		l.number(start.At(i))
	}
	for u := range l.members.Len() {
		for v := 0; v < l.members.Len() && l.err == nil; v++ {
			s.Reactions = append(s.Reactions, l.reactions(u, v)...)
		}
	}
	return s, l.err
}

// A lister finds the outcomes of pairs. It keeps its first error.
type lister struct {
	protocol *state.Protocol
	// members has the state of each name, and next is scratch space for a pair.
	members, next state.List
	ways          int
	err           error
}

// number returns the number of a state's name, which must stand for no other state.
func (l *lister) number(s state.Ref) int {
	p := l.protocol
	class := p.Class(s)
	if member := l.members.At(class); !p.Equal(s, member) && l.err == nil {
		l.err = fmt.Errorf("the equations need named states that are all of an agent's state, but %s stands for both %s and %s: give each state a name of its own",
			p.Classes()[class], p.FormatValues(p.Values(nil, member)), p.FormatValues(p.Values(nil, s)))
	}
	return class
}

// reactions returns the outcomes of a pair that change it.
func (l *lister) reactions(u, v int) (all []Reaction) {
	p, initiator, responder := l.protocol, l.members.At(u), l.members.At(v)
	interact := func(coins agent.Coins) {
		p.Interact(l.next.At(0), initiator, responder, coins)
		p.Copy(l.next.At(1), responder)
		if p.Respond != nil {
			p.Respond(l.next.At(1), initiator, responder, coins)
		}
	}
	add := func(first, second state.Ref, chance float64) {
		x, y := l.number(first), l.number(second)
		if i := slices.IndexFunc(all, func(r Reaction) bool { return r.To[0] == x && r.To[1] == y }); i >= 0 {
			all[i].Rate += chance
		} else if x != u || y != v {
			all = append(all, Reaction{[]int{u, v}, []int{x, y}, chance})
		}
	}
	switch {
	case !agent.UsesCoins(interact):
		add(l.next.At(0), l.next.At(1), 1)
	case p.Outcomes != nil:
		p.Outcomes(initiator, responder, add)
	default:
		_, err := agent.ListCoins(0, interact, func(chance float64) {
			l.ways++
			add(l.next.At(0), l.next.At(1), chance)
		})
		if err == nil && l.ways > maxWays {
			err = fmt.Errorf("the coins of all pairs so far can fall in more than %d ways: draw fewer", maxWays)
		}
		if err != nil && l.err == nil {
			l.err = fmt.Errorf("the equations need the chance of each outcome, but when %s meets %s, %w", p.Classes()[u], p.Classes()[v], err)
		}
	}
	return all
}
