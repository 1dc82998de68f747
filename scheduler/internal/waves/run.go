package waves

import (
	"cmp"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// An indexedEffect is an effect and the index of its step among the pending ones.
type indexedEffect[S comparable] struct {
	index  int32
	effect step.Effect[S]
}

// runPending applies the pending steps wave by wave, and notes their effects in sequential order.
func (a *Agents[S]) runPending() (err error) {
	a.plan.build(a.pending, len(a.addresses))
	a.effects = a.effects[:0]
	// After a panic, the steps before it still run. One of them may panic too, and it is the
	// first in sequential order that must be reported.
	failed := int32(len(a.pending))
	for wave := range a.plan.waves() {
		a.requests = a.requests[:0]
		for _, i := range wave {
			if s := &a.pending[i]; i < failed {
				peer := *step.At(s.Peer, a.announced, &a.buffers)
				a.requests = append(a.requests, request[S]{s.Coins(a.coins), peer, i, s.Target, s.Kind})
			}
		}
		answers := a.dispatchers.send(a.requests, a.addresses)
		for k := range a.requests {
			r, answer := &a.requests[k], &answers[k]
			if answer.Err != nil && r.wakesAgent() && r.index < failed {
				failed = r.index
				err = a.pending[failed].Panicked(answer.Err.Error())
			}
			a.takeAnswer(r, answer)
		}
	}
	slices.SortFunc(a.effects, func(x, y indexedEffect[S]) int { return cmp.Compare(x.index, y.index) })
	for i := range a.effects {
		a.journal.Effects = append(a.journal.Effects, a.effects[i].effect)
	}
	return err
}

// takeAnswer finishes a step. The answer means nothing unless the request woke an agent.
func (a *Agents[S]) takeAnswer(r *request[S], answer *agent.Announcement[S]) {
	target := step.At(r.target, a.announced, &a.buffers)
	if r.kind == step.Copy {
		*target = r.peer
		return
	}
	if r.kind == step.Lose {
		*answer = agent.Announcement[S]{State: *target}
	}
	if a.journal.Wants(answer.Ticked) {
		effect := step.Effect[S]{Step: a.pending[r.index], Before: *target, Seen: r.peer, After: answer.State, Ticked: answer.Ticked}
		a.effects = append(a.effects, indexedEffect[S]{r.index, effect})
	}
	*target = answer.State
}
