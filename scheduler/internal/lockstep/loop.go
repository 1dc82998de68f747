package lockstep

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/sampler"
)

func (e *lockstep[S]) Advance(ctx context.Context, pause, nextEvent parallel.Time) error {
	end := min(pause, nextEvent)
	last := e.clock.Turns() + e.due(end)
	for e.running() && e.clock.Turns() < last {
		e.runTurns(last - e.clock.Turns())
		if ctx.Err() != nil {
			break
		}
	}
	if e.running() && e.clock.Turns() == last {
		e.passTime(end, nextEvent)
	}
	done := e.clock.Now() == pause || !e.running()
	interrupted := ctx.Err()
	if done || interrupted != nil { // otherwise this is an event, across which steps may stay pending
		e.wait()
	}
	if done {
		return e.failure
	}
	return cmp.Or(e.failure, interrupted)
}

func (e *lockstep[S]) due(t parallel.Time) uint64 { return e.clock.Due(t, e.roster.Len()) }

// nextTurn returns the time of the next turn. There must be two agents or more.
func (e *lockstep[S]) nextTurn() parallel.Time { return e.clock.TimeOf(1, e.roster.Len()) }

// runTurns runs some of the turns that are due, and at least one. A turn has this order: deliver
// the messages that are due, let the sampler look, draw a pair, apply it, check the stop condition.
// Between two looks the sampler cannot see a delivery, so many pairs are drawn at once, and the
// network puts the deliveries in among them.
func (e *lockstep[S]) runTurns(due uint64) {
	if e.Pairs.MustLook() {
		e.deliver(e.nextTurn())
		e.look()
	}
	if e.failure != nil {
		return
	}
	pairs, cause := e.Pairs.Draw(due, e.roster.Len())
	for len(pairs) > 0 && e.running() {
		turns := e.safeTurns(len(pairs))
		e.interact(pairs[:turns])
		e.checkStop()
		pairs = pairs[turns:]
	}
	switch {
	case cause == nil || !e.running():
	case errors.Is(cause, sampler.ErrIdle):
		e.deliver(e.nextTurn())
		e.clock.Pass(1, e.roster.Len())
		e.checkStop()
	case errors.Is(cause, sampler.ErrExhausted):
		e.ending = engine.Exhausted
	default:
		e.fail(fmt.Errorf("the scheduler failed at interaction %d: %w", e.clock.Turns()+1, cause))
	}
}

// look shows the sampler the agents' outputs.
func (e *lockstep[S]) look() {
	e.wait()
	if e.failure == nil {
		e.fail(e.Pairs.Look(e.roster.Len(), e.output))
	}
}

func (e *lockstep[S]) output(slot int) float64 {
	return e.Abilities.Protocol.Output(e.agents.State(slot))
}
