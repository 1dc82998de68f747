// Package lockstep is the engine that follows the model's one sequential order. Its agents are
// either a slice (package array) or goroutines (package waves), with the same result.
package lockstep

import (
	"encoding/gob"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/array"
	"github.com/popemu/popemu/scheduler/internal/checkpoint"
	"github.com/popemu/popemu/scheduler/internal/clock"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/population"
	"github.com/popemu/popemu/scheduler/internal/roster"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/survey"
	"github.com/popemu/popemu/scheduler/internal/transit"
	"github.com/popemu/popemu/scheduler/internal/variables"
	"github.com/popemu/popemu/scheduler/internal/waves"
)

// Agents holds states and applies steps to them, with the same result as if it applied them one
// by one in the order given. It notes their effects in a journal.
type Agents[S comparable] interface {
	// Apply may put steps off until Wait is called. An error of either is a *step.Panic.
	Apply(batch *step.Batch) error
	Wait() error
	Join(state S)
	Leave(slot int)
	Close()

	// The remaining methods may be called only when no step has been put off.
	State(slot int) S
	Set(slot int, state S)
	// States has the agents by slot. It is valid until the next call of any method.
	States() []S
	Buffers() []S
}

// lockstep implements engine.Engine.
type lockstep[S comparable] struct {
	engine.Setup[S]
	agents     Agents[S]
	coins      random.Stream
	clock      clock.Clock
	roster     *roster.Roster
	network    *transit.Network
	batch      *step.Batch
	journal    step.Journal[S]
	reporter   *engine.Reporter[S]
	population *population.View[S]
	survey     *survey.Survey[S]

	ending  engine.Ending
	failure error // the first error
}

// OnArray returns the engine with its agents in a slice. It takes over the start's slices.
func OnArray[S comparable](setup engine.Setup[S], start engine.Start[S]) engine.Engine {
	return build(setup, start, func(coins random.Stream, journal *step.Journal[S]) Agents[S] {
		return array.New(setup.Abilities, start.States, start.Buffers, coins, journal)
	})
}

// OnGoroutines returns the engine with a goroutine for each agent.
func OnGoroutines[S comparable](setup engine.Setup[S], start engine.Start[S]) engine.Engine {
	return build(setup, start, func(coins random.Stream, journal *step.Journal[S]) Agents[S] {
		return waves.New(setup.Abilities.Protocol, start.States, start.Buffers, coins, journal)
	})
}

func build[S comparable](setup engine.Setup[S], start engine.Start[S], newAgents func(random.Stream, *step.Journal[S]) Agents[S]) *lockstep[S] {
	for i := 0; setup.Watch != nil && i < len(start.States); i++ {
		setup.Watch.Join(start.States[i])
	}
	twoWay := setup.Abilities.TwoWay != nil
	e := &lockstep[S]{Setup: setup, coins: random.New(setup.Seed, "coins"), roster: roster.New(len(start.States))}
	e.network = transit.NewNetwork(setup.Faults, e.roster, twoWay)
	e.batch = step.NewBatch(e.roster, twoWay)
	e.agents = newAgents(e.coins, &e.journal)
	e.reporter = engine.NewReporter(setup.Abilities.Protocol, setup.Callbacks)
	e.population = population.New(setup, e.roster, upToDate[S]{e.agents, e.wait})
	e.survey = survey.New(setup.Abilities, e.roster, e.agents.States)
	e.SetRecording(true)
	if h := start.Saved; h != nil {
		e.ending = engine.Ending(h.Ending)
		e.clock.Load(h)
		e.roster.Load(h)
		e.network.Load(h)
		e.reporter.Load(h)
		e.population.Load(h)
	}
	return e
}

// upToDate is the agents for an adversary, who must find all steps so far applied.
type upToDate[S comparable] struct {
	Agents[S]
	wait func()
}

func (a upToDate[S]) State(slot int) S {
	a.wait()
	return a.Agents.State(slot)
}

func (a upToDate[S]) Set(slot int, state S) {
	a.wait()
	a.Agents.Set(slot, state)
}

func (e *lockstep[S]) Population() engine.Population { return e.population }

func (e *lockstep[S]) CheckStop() error {
	e.checkStop()
	return e.failure
}

func (e *lockstep[S]) SetRecording(on bool) {
	e.reporter.SetRecording(on)
	e.network.RecordLost = e.reporter.WantsEffects()
	e.journal.All = e.reporter.WantsEffects() || e.Watch != nil
	e.population.OnChange = nil
	if e.reporter.WantsChanges() {
		e.population.OnChange = func(kind engine.ChangeKind, id agent.ID, state S) {
			e.wait()
			e.reporter.ReportChange(e.clock.Now(), kind, id, state)
		}
	}
}

func (e *lockstep[S]) Status() engine.Status {
	return engine.Status{Now: e.clock.Now(), Agents: e.roster.Len(), Ending: e.ending}
}

func (e *lockstep[S]) Totals() engine.Totals {
	return engine.Totals{Ticks: e.reporter.Ticks(), Turnover: e.roster.Turnover(), Overwrites: e.population.Overwrites(), Messages: e.network.Counts()}
}

func (e *lockstep[S]) Survey() engine.Survey { return e.survey }

func (e *lockstep[S]) Save(h *checkpoint.Header, enc *gob.Encoder) error {
	h.Ending = uint8(e.ending)
	e.clock.Save(h)
	e.roster.Save(h)
	e.network.Save(h)
	e.reporter.Save(h)
	e.population.Save(h)
	if err := enc.Encode(h); err != nil {
		return err
	}
	codec := variables.NewCodec(e.Abilities.Protocol)
	if err := codec.Write(enc, e.agents.States()); err != nil {
		return err
	}
	return codec.Write(enc, e.agents.Buffers())
}

func (e *lockstep[S]) Close() { e.agents.Close() }

func (e *lockstep[S]) fail(err error) {
	if err != nil && e.failure == nil {
		e.failure = err
	}
}

func (e *lockstep[S]) running() bool { return e.failure == nil && e.ending == engine.Running }
