// Package lockstep is the engine that follows the model's one sequential order. Its agents are
// either a slice (package array) or goroutines (package waves), with the same result.
package lockstep

import (
	"cmp"
	"context"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/invariant"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/array"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/stop"
	"github.com/popemu/popemu/scheduler/internal/turns"
	"github.com/popemu/popemu/scheduler/internal/waves"
)

// Agents holds states and applies steps to them, with the same result as if it applied them one
// by one in the order given. It notes their effects in a journal.
type Agents interface {
	turns.States
	// Apply may put steps off until Wait is called. An error of either is a *step.PanicError.
	Apply(batch *step.Batch) error
	Wait() error
	Close()
}

// lockstep implements engine.Engine and turns.Runner.
type lockstep struct {
	*turns.Base
	protocol *state.Protocol
	agents   Agents
	journal  *step.Journal
	// With a stop condition, one of these two is set.
	watch     stop.Watch
	witnessed *stop.Witnessed
	judge     *invariant.Judge // may be nil
}

// OnArray returns the engine with its agents in a slice. It takes over the start's slices.
func OnArray(setup turns.Setup, start engine.Start, loops array.Loops) engine.Engine {
	journal := step.NewJournal(setup.Protocol)
	journal.Meetings = setup.Judge != nil
	return build(setup, start, array.New(setup.Protocol, loops, start.States, start.Buffers, turns.Coins(setup.Seed), journal), journal)
}

// OnGoroutines returns the engine with a goroutine for each agent.
func OnGoroutines(setup turns.Setup, start engine.Start, channels waves.Channels) engine.Engine {
	journal := step.NewJournal(setup.Protocol)
	return build(setup, start, waves.New(setup.Protocol, channels, start.States, start.Buffers, turns.Coins(setup.Seed), journal), journal)
}

func build(setup turns.Setup, start engine.Start, agents Agents, journal *step.Journal) *lockstep {
	e := &lockstep{protocol: setup.Protocol, agents: agents, journal: journal, judge: setup.Judge}
	// Witnesses need that a state changes only in its agent's turn.
	if setup.Until != nil && setup.Faults.OnlyLose() {
		e.witnessed = setup.Until.Witnessed()
	}
	if e.witnessed != nil {
		setup.Watch = e.witnessed
	} else if setup.Until != nil {
		e.watch = setup.Until.Watch()
		setup.Watch = e.watch
	}
	e.Base = turns.NewBase(setup, start, e, agents)
	if e.witnessed != nil {
		e.witnessed.Bind(e.Roster().Len, agents.State)
	}
	e.SetRecording(true)
	return e
}

func (e *lockstep) Advance(ctx context.Context, pause, nextEvent parallel.Time) error {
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

func (e *lockstep) Close() { e.agents.Close() }
