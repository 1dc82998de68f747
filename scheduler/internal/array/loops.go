package array

import (
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/ability"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// Loops are the hot loops, which alone are compiled for each state type.
type Loops interface {
	applyPairs(a *Agents, batch *step.Batch) error
	notePairs(a *Agents, batch *step.Batch) error
	applySteps(a *Agents, states state.List, pairs []agent.Pair, steps []step.Step) error
}

type loops[S comparable] ability.Set[S]

// LoopsFor returns the loops for a protocol.
func LoopsFor[S comparable](p agent.Protocol[S]) Loops { return new(loops[S](ability.Of(p))) }

// applyPairs is the fast path for a plain batch of which only the ticks are wanted.
// It writes out no steps, and lets the protocol's Shortcut apply all the pairs that it can.
func (l *loops[S]) applyPairs(a *Agents, batch *step.Batch) (err error) {
	pairs := batch.Pairs()
	i := 0
	defer func() { err = panicIn(batch, i, recover()) }()
	states, protocol, twoWay := state.Slice[S](a.states), l.Protocol, l.TwoWay
	shortcutter, updater := l.Shortcutter, l.Updater
	ready := len(pairs) // at this index, more states are requested
	if !a.fitsInCache() {
		a.prefetch(pairs, 0, processor.PrefetchDistance)
		if _, itself := shortcutter.(agent.Prefetcher[S]); !itself {
			ready = 0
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

// notePairs is applyPairs for a journal that wants the meetings that change something.
func (l *loops[S]) notePairs(a *Agents, batch *step.Batch) (err error) {
	pairs, j := batch.Pairs(), a.journal
	j.Met = slices.Grow(j.Met[:0], len(pairs))[:len(pairs)]
	j.MetStates.Resize(4 * len(pairs))
	states, noted := state.Slice[S](a.states), state.Slice[S](j.MetStates)
	i, count := 0, 0
	defer func() {
		j.Met = j.Met[:count]
		j.MetStates.Resize(4 * count)
		err = panicIn(batch, i, recover())
	}()

	for ; i < len(pairs); i++ {
		if i%prefetchPairs == 0 && !a.fitsInCache() {
			a.prefetch(pairs, i+processor.PrefetchDistance, prefetchPairs)
		}
		u, v, note := &states[pairs[i].Initiator], &states[pairs[i].Responder], (*[4]S)(noted[4*count:])
		note[0], note[1] = *u, *v
		if l.Shortcutter == nil || l.Shortcutter.Shortcut(states, pairs[i:i+1]) == 0 {
			coins, uTicked, vTicked := agent.NewCoins(a.coins, batch.Turn(i)), false, false
			note[2], uTicked = l.Protocol.Interact(*u, *v, coins)
			if l.TwoWay != nil {
				*v, vTicked = l.TwoWay.Respond(*u, *v, coins)
			}
			*u = note[2]
			a.noteTicks(batch, i, uTicked, vTicked)
		}
		// Every pair is written down, and overwritten by the next if it changed nothing. That needs no branch.
		note[2], note[3], j.Met[count] = *u, *v, int32(i)
		count += oneIf(note[0] != *u) | oneIf(note[1] != *v)
	}
	return nil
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
