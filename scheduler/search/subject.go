// Package search looks for a short run that breaks a condition, and shrinks it to a counterexample.
//
// The runs are on the virtual clock, with few agents, under random delivery schedulers that also lose and
// double messages, fire timers early, and pause, crash and add agents. A test needs only [Check].
package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/sampler"
)

// A Subject is a protocol with its start and its conditions.
type Subject struct {
	// New sets up a run, as scheduler.New does. An error for fewer agents than the config's rules that size out.
	New func(scheduler.Config) (*scheduler.Simulation, error)
	// Config gives the most Agents, the Seed, what must hold Always, and the InFlight, Inbox and NoHandshake of
	// the engine. Only [Subject.Text] judges Finally. The rest is not used.
	Config scheduler.Config
	// FixedSize keeps every run at Config.Agents.
	FixedSize bool
	// NewSampler, if set, says who can meet. Otherwise any two can.
	NewSampler func() (sampler.Sampler, error)
	// Describe, if set, writes a state in the comments of [Subject.Text], in place of its variables.
	Describe func(adversary.Values) string
}

// Of returns the subject of the runs that scheduler.New would set up.
func Of[S comparable](protocol agent.Protocol[S], start agent.Start[S], config scheduler.Config) Subject {
	return Subject{Config: config, New: func(c scheduler.Config) (*scheduler.Simulation, error) { return scheduler.New(protocol, start, c) }}
}

// A Counterexample is a run that breaks a condition.
type Counterexample struct {
	// Agents and Seed give the start.
	Agents int
	Seed   uint64
	// Steps are those of a delivery.Schedule.
	Steps     []delivery.Step
	Violation *observe.Violation
}

// Exchanges returns how many begin.
func (c *Counterexample) Exchanges() (count int) {
	for _, s := range c.Steps {
		if s.Action == delivery.Meet {
			count++
		}
	}
	return count
}

// ByChurnAlone reports whether the condition is broken at the very moment at which an agent leaves or a new
// one joins, as "there is a leader" is when the leader leaves. No protocol can prevent that.
func (c *Counterexample) ByChurnAlone() bool {
	for _, s := range c.Violation.Steps {
		if s.Breaks && (s.Kind == observe.Left || s.Kind == observe.Joined) {
			return true
		}
	}
	return false
}

func (s *Subject) config(agents int, seed uint64, d delivery.Scheduler) scheduler.Config {
	given := &s.Config.Async
	return scheduler.Config{
		Agents: agents, Seed: seed, Engine: scheduler.Async, Always: s.Config.Always,
		Async: scheduler.AsyncOptions{Virtual: true, InFlight: given.InFlight, Inbox: given.Inbox, NoHandshake: given.NoHandshake, Delivery: d},
	}
}

// errSetUp marks the error of a run that could not be set up.
var errSetUp = errors.New("a run cannot be set up")

// run carries a run out to its end. Its delivery scheduler must have one.
func (s *Subject) run(ctx context.Context, config scheduler.Config) (*observe.Violation, error) {
	sim, err := s.New(config)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errSetUp, err)
	}
	err = sim.RunUntil(ctx, end)
	return sim.Violation(), cmp.Or(err, sim.Close())
}

// end is beyond the last step of any schedule.
const end = 1_000_000 * parallel.Unit

// Replay runs a counterexample's steps, and returns the violation, or nil if there is none.
func (s *Subject) Replay(ctx context.Context, c *Counterexample) (*observe.Violation, error) {
	return s.run(ctx, s.config(c.Agents, c.Seed, &delivery.Schedule{Steps: c.Steps}))
}
