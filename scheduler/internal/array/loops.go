package array

import (
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/ability"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// Loops are the hot loops, which alone are compiled for each state type.
type Loops interface {
	applyPairs(a *Agents, batch *step.Batch, from, to int) error
	copyPairs(to, states state.List, pairs []agent.Pair)
	noteChanged(j *step.Journal, copies, states state.List, pairs []agent.Pair, first int)
	applySteps(a *Agents, states state.List, pairs []agent.Pair, steps []step.Step) error
}

type loops[S comparable] ability.Set[S]

// LoopsFor returns the loops for a protocol.
func LoopsFor[S comparable](p agent.Protocol[S]) Loops { return new(loops[S](ability.Of(p))) }

// applyPairs is the fast path for some pairs of a plain batch of which only the ticks are wanted.
// It writes out no steps, and lets the protocol's Shortcut apply all the pairs that it can.
func (l *loops[S]) applyPairs(a *Agents, batch *step.Batch, from, to int) (err error) {
	pairs := batch.Pairs()[:to]
	i := from
	defer func() { err = panicIn(batch, i, recover()) }()
	states, protocol, twoWay := state.Slice[S](a.states), l.Protocol, l.TwoWay
	shortcutter, updater := l.Shortcutter, l.Updater
	ready := len(pairs) // at this index, more states are requested
	if !a.fitsInCache() {
		a.prefetch(pairs, from, processor.PrefetchDistance)
		if _, itself := shortcutter.(agent.Prefetcher[S]); !itself {
			ready = from
		}
	}
	for i < len(pairs) {
		if i == ready {
			ready = min(i+prefetchPairs, len(pairs))
			a.prefetch(pairs, i+processor.PrefetchDistance, prefetchPairs)
		}
		if shortcutter != nil {
			i += shortcutter.Shortcut(states, pairs[i:ready])
			if i == ready {
				continue
			}
		}
		pair, coins := pairs[i], agent.NewCoins(a.coins, batch.Turn(i))
		u, v := &states[pair.Initiator], &states[pair.Responder]
		var uTicked, vTicked bool
		switch {
		case updater != nil:
			uTicked, vTicked = updater.Update(u, v, coins)
		case twoWay != nil:
			uBefore := *u
			*u, uTicked = protocol.Interact(uBefore, *v, coins)
			*v, vTicked = twoWay.Respond(uBefore, *v, coins)
		default:
			*u, uTicked = protocol.Interact(*u, *v, coins)
		}
		if uTicked || vTicked {
			a.noteTicks(batch, i, uTicked, vTicked)
		}
		i++
	}
	return nil
}

// copyPairs copies the two states of each pair to a list.
func (*loops[S]) copyPairs(to, states state.List, pairs []agent.Pair) {
	copies, all := state.Slice[S](to), state.Slice[S](states)
	for i, pair := range pairs {
		copies[2*i], copies[2*i+1] = all[pair.Initiator], all[pair.Responder]
	}
}

// noteChanged adds those pairs to the journal whose states differ from their copies. The first has an
// index in its batch, and the journal has room for all.
func (*loops[S]) noteChanged(j *step.Journal, copies, states state.List, pairs []agent.Pair, first int) {
	before, after, notes := state.Slice[S](copies), state.Slice[S](states), state.Slice[S](j.MetStates)
	indices, count := j.Met[:cap(j.Met)], len(j.Met)
	for i, pair := range pairs {
		// Every pair is written down, and overwritten by the next if it changed nothing. That needs no branch.
		u, v, nextU, nextV := before[2*i], before[2*i+1], after[pair.Initiator], after[pair.Responder]
		note := (*[4]S)(notes[4*count:])
		note[0], note[1], note[2], note[3], indices[count] = u, v, nextU, nextV, int32(first+i)
		uChanged, vChanged := 0, 0
		if u != nextU {
			uChanged = 1
		}
		if v != nextV {
			vChanged = 1
		}
		count += uChanged | vChanged
	}
	j.Met = indices[:count]
}

// applySteps applies steps whose targets and peers are given as pairs of indices into a list.
func (l *loops[S]) applySteps(a *Agents, list state.List, pairs []agent.Pair, steps []step.Step) (err error) {
	i := 0
	defer func() {
		if cause := recover(); cause != nil {
			err = steps[i].Panicked(fmt.Sprint(cause))
		}
	}()
	// A Shortcut applies whole interactions, and a step of a two-way protocol is only half of one. It never
	// gets a Lose step, since those are only there when all effects are wanted.
	shortcuts := l.Shortcutter != nil && l.TwoWay == nil && !a.journal.All && len(pairs) >= minPaired
	states := state.Slice[S](list)
	var before S
	for ; i < len(pairs); i++ {
		if shortcuts {
			if i += l.Shortcutter.Shortcut(states, pairs[i:]); i == len(pairs) {
				break
			}
		}
		s, target, seen := &steps[i], &states[pairs[i].Initiator], states[pairs[i].Responder]
		if i > 0 && steps[i-1].FirstHalf {
			seen = before
		}
		before = *target
		ticked, coins := false, agent.NewCoins(a.coins, s.CoinsNumber())
		switch s.Kind {
		case step.Initiate:
			*target, ticked = l.Protocol.Interact(before, seen, coins)
		case step.Respond:
			*target, ticked = l.TwoWay.Respond(seen, before, coins)
		case step.Copy, step.Lose:
		}
		if a.journal.Wants(ticked) {
			e := a.journal.Add()
			e.Step, e.Ticked = *s, ticked
			if a.journal.All {
				a.journal.Reserve(e)
				*state.Pointer[S](e.Before), *state.Pointer[S](e.Seen), *state.Pointer[S](e.After) = before, seen, *target
			}
		}
	}
	return nil
}
