package array

import (
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// Up to maxPaired steps are applied as one list of pairs. Fewer than minPaired are worth
// neither a Shortcut nor a request.
const (
	maxPaired = 128
	minPaired = 4
)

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

// applyCopies applies some steps up to the first that is no Copy, and returns how many.
func (a *Agents[S]) applyCopies(steps []step.Step) int {
	agents, buffers := a.pairs[:0], int32(0)
	for i := 0; i < min(len(steps), maxPaired) && steps[i].Kind == step.Copy; i++ {
		agents = append(agents, single(steps[i].Peer))
		buffers = max(buffers, ^steps[i].Target+1)
	}
	a.pairs = agents
	a.prefetchAll(a.states, agents)
	a.addBuffers(buffers)
	for i, pair := range agents {
		a.buffers[^steps[i].Target] = a.states[pair.Initiator]
	}
	return len(agents)
}

// pairUp returns the targets and peers of some steps, up to the first Copy. They are indices into
// the states that it returns: those of the agents, and after them copies of the buffers that are read.
// So the protocol's Shortcut can apply messages that were delayed.
func (a *Agents[S]) pairUp(steps []step.Step) (states []S, pairs []agent.Pair) {
	pairs, read, buffers := a.pairs[:0], a.read[:0], int32(0)
	for i := 0; i < len(steps) && steps[i].Kind != step.Copy && (i < maxPaired || steps[i-1].FirstHalf); i++ {
		peer := steps[i].Peer
		if peer < 0 {
			read, buffers = append(read, single(^peer)), max(buffers, ^peer+1)
			peer = int32(len(a.states) + len(read) - 1)
		}
		pairs = append(pairs, agent.Pair{Initiator: steps[i].Target, Responder: peer})
	}
	a.pairs, a.read = pairs, read
	a.addBuffers(buffers)
	a.states = slices.Grow(a.states, len(read))
	states = a.states[:len(a.states)+len(read)]
	a.prefetchAll(a.buffers, read)
	a.prefetchAll(states, pairs)
	for i, buffer := range read {
		states[len(a.states)+i] = a.buffers[buffer.Initiator]
	}
	return states, pairs
}

// addBuffers sees to it that there are at least so many.
func (a *Agents[S]) addBuffers(count int32) {
	needed := max(int(count), len(a.buffers))
	if needed > cap(a.buffers) {
		a.buffers = append(MakeStates[S](needed + needed/4)[:0], a.buffers...)
	}
	a.buffers = a.buffers[:needed]
}

// single returns the pair by which one state is requested.
func single(index int32) agent.Pair { return agent.Pair{Initiator: index, Responder: index} }

// prefetchAll starts to load the states of some pairs, so that their cache misses overlap.
func (a *Agents[S]) prefetchAll(states []S, pairs []agent.Pair) {
	if len(pairs) >= minPaired && !a.fitsInCache() {
		processor.PrefetchPairs(states, pairs, processor.Size[S]())
	}
}

func (a *Agents[S]) applyPairedSteps(states []S, pairs []agent.Pair, steps []step.Step) (err error) {
	i := 0
	defer func() {
		if cause := recover(); cause != nil {
			err = steps[i].Panicked(fmt.Sprint(cause))
		}
	}()
	// A Shortcut applies whole interactions, and a step of a two-way protocol is only half of one. It never
	// gets a Lose step, since those are only there when all effects are wanted.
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
