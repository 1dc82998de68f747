package array

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// Up to maxPaired steps are applied as one list of pairs. Fewer than minPaired are worth
// neither a Shortcut nor a request.
const (
	maxPaired = state.Spare
	minPaired = 4
)

func (a *Agents) applySteps(steps []step.Step) error {
	for len(steps) > 0 {
		steps = steps[a.applyCopies(steps):]
		states, pairs := a.pairUp(steps)
		if err := a.loops.applySteps(a, states, pairs, steps); err != nil {
			return err
		}
		steps = steps[len(pairs):]
	}
	return nil
}

// applyCopies applies some steps up to the first that is no Copy, and returns how many.
func (a *Agents) applyCopies(steps []step.Step) int {
	agents, copies, buffers := a.pairs[:0], a.copies[:0], int32(0)
	for i := 0; i < min(len(steps), maxPaired) && steps[i].Kind == step.Copy; i++ {
		agents = append(agents, single(steps[i].Peer))
		copies = append(copies, agent.Pair{Initiator: ^steps[i].Target, Responder: steps[i].Peer})
		buffers = max(buffers, ^steps[i].Target+1)
	}
	a.pairs, a.copies = agents, copies
	a.prefetchAll(a.states, agents)
	a.addBuffers(buffers)
	a.buffers.Gather(a.states, copies)
	return len(agents)
}

// pairUp returns the targets and peers of some steps, up to the first Copy. They are indices into
// the states that it returns: those of the agents, and after them copies of the buffers that are read.
// So the protocol's Shortcut can apply messages that were delayed.
func (a *Agents) pairUp(steps []step.Step) (states state.List, pairs []agent.Pair) {
	pairs, read, copies := a.pairs[:0], a.read[:0], a.copies[:0]
	n, buffers := a.states.Len(), int32(0)
	for i := 0; i < len(steps) && steps[i].Kind != step.Copy && (i < maxPaired || steps[i-1].FirstHalf); i++ {
		peer := steps[i].Peer
		if buffer := ^peer; peer < 0 {
			peer = int32(n + len(read))
			read, buffers = append(read, single(buffer)), max(buffers, buffer+1)
			copies = append(copies, agent.Pair{Initiator: peer, Responder: buffer})
		}
		pairs = append(pairs, agent.Pair{Initiator: steps[i].Target, Responder: peer})
	}
	a.pairs, a.read, a.copies = pairs, read, copies
	a.addBuffers(buffers)
	a.states.Resize(n + len(read))
	states = a.states
	a.states.Resize(n)
	a.prefetchAll(a.buffers, read)
	a.prefetchAll(states, pairs)
	states.Gather(a.buffers, copies)
	return states, pairs
}

// addBuffers sees to it that there are at least so many.
func (a *Agents) addBuffers(count int32) { a.buffers.Resize(max(int(count), a.buffers.Len())) }

// single returns the pair by which one state is requested.
func single(index int32) agent.Pair { return agent.Pair{Initiator: index, Responder: index} }

// prefetchAll starts to load the states of some pairs, so that their cache misses overlap.
func (a *Agents) prefetchAll(states state.List, pairs []agent.Pair) {
	if len(pairs) >= minPaired && !a.fitsInCache() {
		states.Prefetch(pairs)
	}
}
