package array

import (
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/scheduler/internal/step"
)

func (a *Agents[S]) applySteps(steps []step.Step) (err error) {
	var s *step.Step
	defer func() {
		if cause := recover(); cause != nil {
			err = s.Panicked(fmt.Sprint(cause))
		}
	}()
	var before, seen S
	large := len(steps) > prefetchPairs && !a.fitsInCache()
	for i := range steps {
		if large && i%prefetchPairs == 0 {
			a.prefetchSteps(steps[min(i+prefetchPairs, len(steps)):])
		}
		s = &steps[i]
		if i > 0 && steps[i-1].FirstHalf {
			seen = before
		} else {
			seen = *step.At(s.Peer, a.states, &a.buffers)
		}
		target, ticked := step.At(s.Target, a.states, &a.buffers), false
		before = *target
		switch s.Kind {
		case step.Initiate:
			*target, ticked = a.abilities.Protocol.Interact(before, seen, s.Coins(a.coins))
		case step.Respond:
			*target, ticked = a.abilities.TwoWay.Respond(seen, before, s.Coins(a.coins))
		case step.Copy:
			*target = seen
			continue
		case step.Lose:
		}
		if a.journal.Wants(ticked) {
			a.note(s, before, seen, *target, ticked)
		}
	}
	return nil
}

func (a *Agents[S]) note(s *step.Step, before, seen, after S, ticked bool) {
	e := a.journal.Add()
	e.Step, e.Before, e.Seen, e.After, e.Ticked = *s, before, seen, after, ticked
}

// prefetchSteps requests the states for the first steps of a list.
func (a *Agents[S]) prefetchSteps(steps []step.Step) {
	var agents, buffers [prefetchPairs]agent.Pair
	count := min(len(steps), prefetchPairs)
	for i := range count {
		target, peer := steps[i].Target, steps[i].Peer
		agents[i] = agent.Pair{Initiator: max(target, 0), Responder: max(peer, 0)}
		buffers[i] = agent.Pair{Initiator: max(^target, 0), Responder: max(^peer, 0)}
	}
	processor.PrefetchPairs(a.states, agents[:count], processor.Size[S]())
	processor.PrefetchPairs(a.buffers, buffers[:count], processor.Size[S]())
}
