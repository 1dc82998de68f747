// Package lockstep is the engine that follows the model's one sequential order. Its agents are
// either a slice (package array) or goroutines (package waves), with the same result.
package lockstep

import (
	"cmp"
	"context"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/array"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/stop"
	"github.com/popemu/popemu/scheduler/internal/turns"
	"github.com/popemu/popemu/scheduler/internal/waves"
)

// Agents holds states and applies steps to them, with the same result as if it applied them one
// by one in the order given. It notes their effects in a journal.
type Agents[S comparable] interface {
	turns.States[S]
	// Apply may put steps off until Wait is called. An error of either is a *step.PanicError.
	Apply(batch *step.Batch) error
	Wait() error
	Close()
}

// lockstep implements engine.Engine and turns.Runner.
type lockstep[S comparable] struct {
	*turns.Base[S]
	agents  Agents[S]
	journal *step.Journal[S]
	// With a stop condition, one of these two is set.
	watch     stop.Watch[S]
	witnessed *stop.Witnessed[S]
}

// OnArray returns the engine with its agents in a slice. It takes over the start's slices.
func OnArray[S comparable](setup turns.Setup[S], start engine.Start[S]) engine.Engine {
	journal := &step.Journal[S]{}
	return build(setup, start, array.New(setup.Abilities, start.States, start.Buffers, turns.Coins(setup.Seed), journal), journal)
}

// OnGoroutines returns the engine with a goroutine for each agent.
func OnGoroutines[S comparable](setup turns.Setup[S], start engine.Start[S]) engine.Engine {
	journal := &step.Journal[S]{}
	return build(setup, start, waves.New(setup.Abilities.Protocol, start.States, start.Buffers, turns.Coins(setup.Seed), journal), journal)
}

func build[S comparable](setup turns.Setup[S], start engine.Start[S], agents Agents[S], journal *step.Journal[S]) *lockstep[S] {
	e := &lockstep[S]{agents: agents, journal: journal, watch: setup.Watch}
	e.Base = turns.NewBase(setup, start, e, agents)
	if w, ok := setup.Watch.(*stop.Witnessed[S]); ok {
		e.watch, e.witnessed = nil, w
		w.Bind(e.Roster().Len, agents.State)
	}
	e.SetRecording(true)
	return e
}

func (e *lockstep[S]) Advance(ctx context.Context, pause, nextEvent parallel.Time) error {
	e.Run(ctx, min(pause, nextEvent), nextEvent)
	done := e.Now() == pause || !e.Running()
	interrupted := ctx.Err()
	if done || interrupted != nil { // otherwise this is an event, across which steps may stay pending
		e.Wait()
	}
	if done {
		return e.Failure()
	}
	return cmp.Or(e.Failure(), interrupted)
}

func (e *lockstep[S]) SetRecording(on bool) {
	e.Base.SetRecording(on)
	e.journal.All = e.Reporter().WantsEffects() || e.watch != nil
}

func (e *lockstep[S]) Close() { e.agents.Close() }
