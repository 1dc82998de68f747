package lockstep

import (
	"context"
	"errors"
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/sampler"
)

func (e *lockstep[S]) Advance(ctx context.Context, pause, nextEvent parallel.Time) error {
	end := min(pause, nextEvent)
	for e.running() && e.due(end) > 0 && ctx.Err() == nil {
		e.runTurns(e.due(end))
	}
	if e.running() && e.due(end) == 0 {
		e.deliver(end)
		e.clock.MoveTo(end, e.roster.Len())
	}
	if e.clock.Now() == pause {
		e.wait()
		return e.failure
	}
	if ctx.Err() != nil || !e.running() {
		e.wait()
	}
	if e.running() {
		return ctx.Err()
	}
	return e.failure
}

func (e *lockstep[S]) due(t parallel.Time) uint64 { return e.clock.Due(t, e.roster.Len()) }

// runTurns runs some of the turns that are due, and at least one.
func (e *lockstep[S]) runTurns(due uint64) {
	if e.Pairs.MustLook() {
		e.wait()
		e.fail(e.look())
	}
	pairs, cause := e.draw(e.safeTurns(due))
	if len(pairs) > 0 {
		e.interact(pairs)
		e.checkStop()
	}
	switch {
	case cause == nil || !e.running():
	case errors.Is(cause, sampler.ErrIdle):
		e.deliver(e.clock.TimeOf(1, e.roster.Len()))
		e.clock.Pass(1, e.roster.Len())
	case errors.Is(cause, sampler.ErrExhausted):
		e.ending = engine.Exhausted
	default:
		e.fail(fmt.Errorf("the scheduler failed at interaction %d: %w", e.clock.Turns()+1, cause))
	}
}

// look shows the sampler the agents' outputs.
func (e *lockstep[S]) look() (err error) {
	defer engine.Blame(&err, "the scheduler", e.clock.Now())
	e.Pairs.Look(e.roster.Len(), func(slot int) float64 { return e.Abilities.Protocol.Output(e.agents.State(slot)) })
	return nil
}

func (e *lockstep[S]) draw(turns uint64) (pairs []agent.Pair, err error) {
	defer engine.Blame(&err, "the scheduler", e.clock.Now())
	return e.Pairs.Draw(turns, e.roster.Len())
}
