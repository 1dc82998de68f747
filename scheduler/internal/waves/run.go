package waves

import (
	"cmp"
	"slices"

	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// An indexedEffect is an effect and the index of its step among the pending ones.
type indexedEffect struct {
	index  int32
	effect step.Effect
}

// runPending applies the pending steps wave by wave, and notes their effects in sequential order.
func (a *Agents) runPending() (err error) {
	a.plan.build(a.pending, len(a.addresses))
	a.effects = a.effects[:0]
	// After a panic, the steps before it still run. One of them may panic too, and it is the
	// first in sequential order that must be reported.
	failed := int32(len(a.pending))
	w := &a.wave
	w.addresses = a.addresses
	for steps := range a.plan.waves() {
		w.requests = w.requests[:0]
		w.peers.Resize(len(steps))
		for _, i := range steps {
			if s := &a.pending[i]; i < failed {
				w.peers.Set(len(w.requests), step.StateAt(s.Peer, a.announced, &a.buffers))
				w.requests = append(w.requests, request{s.Coins(a.coins), i, s.Target, s.Kind, false})
			}
		}
		a.dispatchers.send(w)
		for k := range w.requests {
			r, cause := &w.requests[k], w.answers[k].err
			if cause != nil && r.wakesAgent() && r.index < failed {
				failed = r.index
				err = a.pending[failed].Panicked(cause.Error())
			}
			if !r.skipped {
				a.finish(r, w.peers.At(k), w.next.At(k), w.answers[k].ticked)
			}
		}
	}
	slices.SortFunc(a.effects, func(x, y indexedEffect) int { return cmp.Compare(x.index, y.index) })
	for i := range a.effects {
		*a.journal.Add() = a.effects[i].effect
	}
	return err
}

// finish completes a step. Its next state and its tick mean nothing unless the request woke an agent.
func (a *Agents) finish(r *request, peer, next state.Ref, ticked bool) {
	p, target := a.protocol, step.StateAt(r.target, a.announced, &a.buffers)
	if r.kind == step.Copy {
		p.Copy(target, peer)
		return
	}
	if r.kind == step.Lose {
		next, ticked = target, false
	}
	if a.journal.Wants(ticked) {
		effect := step.Effect{Step: a.pending[r.index], Ticked: ticked}
		if a.journal.All {
			a.journal.Reserve(&effect)
			p.Copy(effect.Before, target)
			p.Copy(effect.Seen, peer)
			p.Copy(effect.After, next)
		}
		a.effects = append(a.effects, indexedEffect{r.index, effect})
	}
	p.Copy(target, next)
}
