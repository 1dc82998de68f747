package array

import (
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// Up to maxPaired steps are applied as one list of pairs. Fewer than minPaired are not worth a Shortcut.
const (
	maxPaired = 128
	minPaired = 4
)

// MakeStates returns a slice for so many states. It is on huge pages, and has the spare capacity
// without which the first delayed message would move it.
func MakeStates[S comparable](n int) []S {
	states := make([]S, n, n+maxPaired)
	processor.AdviseHugePages(states)
	return states
}

func (a *Agents[S]) applySteps(steps []step.Step) error {
	for len(steps) > 0 {
		steps = steps[a.applyCopies(steps):]
		states, pairs := a.pairUp(steps)
		if err := a.applyPairedSteps(states, pairs, steps); err != nil {
			return err
		}
		steps = steps[len(pairs):]
	}
	return nil
}

// applyCopies applies steps up to the first that is no Copy, and returns how many. In a loop this short,
// the processor waits for many states at once.
func (a *Agents[S]) applyCopies(steps []step.Step) int {
	for i := range steps {
		s := &steps[i]
		if s.Kind != step.Copy {
			return i
		}
		*step.At(s.Target, nil, &a.buffers) = a.states[s.Peer]
	}
	return len(steps)
}

// pairUp returns the targets and peers of some steps, up to the first Copy. They are indices into
// the states that it returns: those of the agents, and after them copies of the buffers that are read.
// So the protocol's Shortcut can apply messages that were delayed.
func (a *Agents[S]) pairUp(steps []step.Step) (states []S, pairs []agent.Pair) {
	a.states = slices.Grow(a.states, maxPaired)
	states, pairs = a.states, a.pairs[:0]
	for i := 0; i < len(steps) && steps[i].Kind != step.Copy && (i < maxPaired || steps[i-1].FirstHalf); i++ {
		peer := steps[i].Peer
		if peer < 0 {
			states = append(states, *step.At(peer, nil, &a.buffers))
			peer = int32(len(states) - 1)
		}
		pairs = append(pairs, agent.Pair{Initiator: steps[i].Target, Responder: peer})
	}
	a.pairs = pairs
	if !a.fitsInCache() {
		processor.PrefetchPairs(states, pairs, processor.Size[S]())
	}
	return states, pairs
}

func (a *Agents[S]) applyPairedSteps(states []S, pairs []agent.Pair, steps []step.Step) (err error) {
	i := 0
	defer func() {
		if cause := recover(); cause != nil {
			err = steps[i].Panicked(fmt.Sprint(cause))
		}
	}()
	// A step of a two-way protocol is half an interaction. A Lose step is only there if all effects are wanted.
	shortcuts := a.abilities.Shortcutter != nil && a.abilities.TwoWay == nil && !a.journal.All && len(pairs) >= minPaired
	var before S
	for ; i < len(pairs); i++ {
		if shortcuts {
			if i += a.abilities.Shortcutter.Shortcut(states, pairs[i:]); i == len(pairs) {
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
			*target, ticked = a.abilities.Protocol.Interact(before, seen, coins)
		case step.Respond:
			*target, ticked = a.abilities.TwoWay.Respond(seen, before, coins)
		case step.Copy, step.Lose:
		}
		if a.journal.Wants(ticked) {
			e := a.journal.Add()
			e.Step, e.Before, e.Seen, e.After, e.Ticked = *s, before, seen, *target, ticked
		}
	}
	return nil
}
