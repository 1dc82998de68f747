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
	for e.running() && e.due(end) > 0 {
		e.runTurns(e.due(end))
		if ctx.Err() != nil {
			break
		}
	}
	if e.running() && e.due(end) == 0 {
		e.passTime(end, nextEvent)
	}
	interrupted := ctx.Err()
	if e.clock.Now() == pause || !e.running() {
		interrupted = nil
	} else if interrupted == nil {
		return nil // at an event, across which steps may stay pending
	}
	e.wait()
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
	pairs, cause := e.Pairs.Draw(e.safeTurns(due), e.roster.Len())
	if len(pairs) > 0 {
		e.interact(pairs)
		e.checkStop()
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

// passTime moves on to a time before which there is no turn, unless the run ends first.
func (e *lockstep[S]) passTime(to, nextEvent parallel.Time) {
	if to > e.clock.Now() && e.due(nextEvent) > 0 && e.samplerRunsOut(to) {
		e.ending = engine.Exhausted
		return
	}
	// The stop condition is checked after each turn. With no turns, each arrival takes their place.
	for e.roster.Len() < 2 && e.running() && e.network.ArrivesBy(to) {
		e.deliver(e.network.NextArrival())
		e.checkStop()
	}
	if e.running() {
		e.deliver(to)
		e.clock.MoveTo(to, e.roster.Len())
	}
}

// samplerRunsOut reports, at a pause between two turns with no event between them, whether the
// second will have no pair. It takes the steps of runTurns, as far as they come before the pause.
func (e *lockstep[S]) samplerRunsOut(pause parallel.Time) bool {
	if e.Pairs.MustLook() {
		e.deliver(pause)
		if e.network.ArrivesBy(e.nextTurn()) {
			return false
		}
		if e.Pairs.DrawsAhead() {
			e.look()
		}
	}
	return e.failure == nil && e.Pairs.Exhausted(e.roster.Len())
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
