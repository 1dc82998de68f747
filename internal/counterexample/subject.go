// Package counterexample turns a run that breaks a condition into files that repeat it: a scenario, the
// schedule beside it, and the folder of their run.
package counterexample

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/sampler"
	"github.com/popemu/popemu/scheduler/search"
)

// Subject returns a plan's protocol, start, conditions and scheduler, for a search or for shrinking.
// Only one goroutine may use it.
func Subject(compiler scenario.Compiler, plan *scenario.Plan) *search.Subject {
	given := plan.Scenario
	s := &search.Subject{
		Config: scheduler.Config{
			Agents: plan.Config.Agents, Seed: plan.Config.Seed, Always: plan.Config.Always, Finally: plan.Config.Finally, Async: engineOptions(plan),
		},
		FixedSize: plan.Start.Total > 0 || len(given.Only("start").Inputs)+len(given.Only("scheduler").Inputs) > 0,
		New: func(c scheduler.Config) (*scheduler.Simulation, error) {
			if c.Agents < plan.Start.Sources() {
				return nil, fmt.Errorf("the start needs %d agents", plan.Start.Sources())
			}
			return plan.Model.New(plan.Start, c)
		},
	}
	if plan.Model.ClassIsState {
		s.Describe = func(state adversary.Values) string { return plan.Model.Classes[state[0]] }
	}
	if v, _ := given.Get("scheduler"); v.Text != "uniform" {
		parsed, _ := spec.Parse(v.Text) // it has been compiled
		s.NewSampler = func() (sampler.Sampler, error) {
			setup := catalog.NewSetup(compiler.Catalog, compiler.Access)
			setup.Model, setup.AllowExec = plan.Model, setup.AllowExec || v.Typed
			built, _, err := compiler.Catalog.Schedulers.Build(parsed, v.Dir, setup)
			return built, err
		}
	}
	return s
}

// engineOptions returns what a schedule keeps of a plan's engine. Where interactions follow one another, only
// one exchange may be open, or shrinking could bring in a race that the engine does not have.
func engineOptions(plan *scenario.Plan) scheduler.AsyncOptions {
	delays := slices.ContainsFunc(plan.Scenario.All("fault"), func(v scenario.Value) bool {
		fault, _ := spec.Parse(v.Text)
		return fault.Name == "delay"
	})
	if plan.Config.Engine != scheduler.Async && !delays {
		return scheduler.AsyncOptions{InFlight: 1}
	}
	o := plan.Config.Async
	return scheduler.AsyncOptions{InFlight: o.InFlight, Inbox: o.Inbox, NoHandshake: o.NoHandshake}
}

// engineSpec returns the engine that runs a schedule with such options.
func engineSpec(o scheduler.AsyncOptions) string {
	engine, _ := spec.Parse(scenario.VirtualEngine)
	if o.InFlight > 0 {
		engine = engine.With("in-flight", strconv.Itoa(o.InFlight))
	}
	if o.Inbox > 0 && o.Inbox != scheduler.DefaultInbox {
		engine = engine.With("inbox", strconv.Itoa(o.Inbox))
	}
	if o.NoHandshake {
		engine = engine.With("handshake", "false")
	}
	return engine.String()
}

// OfRun carries out a newly compiled plan, or follows its history if that is not nil. It returns the run as a
// shrunk counterexample. If the run has no schedule, the error is a search.ErrNoSchedule that says why.
func OfRun(ctx context.Context, compiler scenario.Compiler, plan *scenario.Plan, history io.Reader) (*search.Counterexample, error) {
	var recorder search.Recorder
	config := plan.Config
	config.OnRecord, config.OnChange, config.Async.Replay = recorder.OnRecord, recorder.OnChange, history
	sim, err := plan.Model.New(plan.Start, config)
	if err != nil {
		return nil, err
	}
	if err = sim.RunUntil(ctx, plan.End); err == nil {
		err = sim.Settle()
	}
	if err := cmp.Or(err, sim.Close()); err != nil {
		return nil, err
	}
	violation := sim.Violation()
	switch {
	case violation == nil:
		return nil, fmt.Errorf("%w: it broke no condition when it was done again", search.ErrNoSchedule)
	case len(violation.Steps) == 0:
		return nil, fmt.Errorf("%w: the condition is broken before any step", search.ErrNoSchedule)
	}
	subject := Subject(compiler, plan)
	found, err := recorder.Counterexample(ctx, subject, violation.Condition)
	if err != nil {
		return nil, err
	}
	return subject.Shrink(ctx, found), nil
}
