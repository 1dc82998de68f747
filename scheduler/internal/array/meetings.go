package array

import (
	"errors"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/trace"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// notePairs applies a plain batch for a journal that wants the meetings that change something.
//
// It takes stretches of pairs that share no agent. The states before and after such a stretch are those before
// and after each of its meetings, so the protocol's fast path can apply it whole.
func (a *Agents) notePairs(batch *step.Batch) (err error) {
	const four = trace.StatesPerEntry
	pairs, j := batch.Pairs(), a.journal
	j.Met = slices.Grow(j.Met[:0], len(pairs))
	j.MetStates.Resize(four * len(pairs))
	if a.seen == nil {
		a.seen, a.before = &seenAgents{}, a.protocol.NewList(0)
	}
	for from, to := 0, 0; from < len(pairs) && err == nil; from = to {
		to = from + a.seen.disjoint(pairs[from:])
		a.before.Resize(2 * (to - from))
		a.loops.copyPairs(a.before, a.states, pairs[from:to])
		err = a.loops.applyPairs(a, batch, from, to)
		if p, panicked := errors.AsType[*step.PanicError](err); panicked {
			for to = from; batch.Turn(to) < p.Interaction; {
				to++
			}
			a.states.Set(int(pairs[to].Initiator), a.before.At(2*(to-from))) // it may have changed before its responder panicked
		}
		a.loops.noteChanged(j, a.before, a.states, pairs[from:to], from)
	}
	j.MetStates.Resize(four * len(j.Met))
	return err
}

// seenAgents has the present stamp at the low bits of each slot that a stretch has. A false match only ends it early.
type seenAgents struct {
	stamps [1 << 16]uint8
	stamp  uint8
}

// disjoint returns how many of the first pairs share no agent, which is at least one.
func (s *seenAgents) disjoint(pairs []agent.Pair) int {
	if s.stamp++; s.stamp == 0 {
		clear(s.stamps[:])
		s.stamp++
	}
	stamp := s.stamp
	for i, pair := range pairs {
		u, v := &s.stamps[uint16(pair.Initiator)], &s.stamps[uint16(pair.Responder)]
		if *u == stamp || *v == stamp {
			return i
		}
		*u, *v = stamp, stamp
	}
	return len(pairs)
}
