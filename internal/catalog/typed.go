package catalog

import (
	"context"
	"io"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/check"
)

// typedCalls are a model's calls of generic functions. They are compiled for each state type, so they
// do nothing else.
type typedCalls interface {
	new(start func(state.List, *random.Stream) error, config scheduler.Config) (*scheduler.Simulation, error)
	newFromGroups(groups state.Groups, config scheduler.Config) (*scheduler.Simulation, error)
	restore(config scheduler.Config, r io.Reader) (*scheduler.Simulation, error)
	serve(ctx context.Context, link scheduler.Link, self scheduler.Host) error
	// prove tries every configuration of anyOf or, if that is empty, the one that start makes from the seed.
	prove(ctx context.Context, anyOf state.List, start func(state.List, *random.Stream) error, seed uint64, config check.Config) (*check.Result, error)
	shuffle(states state.List, rng *random.Stream)
	// eachState visits a copy of each agent's state.
	eachState(sim *scheduler.Simulation, visit func(state.Ref))
}

type typed[S comparable] struct {
	protocol agent.Protocol[S]
	hidden   *state.Protocol
}

func (t *typed[S]) new(start func(state.List, *random.Stream) error, config scheduler.Config) (*scheduler.Simulation, error) {
	return scheduler.New(t.protocol, func(states []S, rng *random.Stream) error { return start(state.ListOf(t.hidden, states), rng) }, config)
}

func (t *typed[S]) newFromGroups(groups state.Groups, config scheduler.Config) (*scheduler.Simulation, error) {
	all := make([]scheduler.Group[S], len(groups.Counts))
	for i, s := range state.Slice[S](groups.States) {
		all[i].State, all[i].Agents = s, groups.Counts[i]
	}
	return scheduler.NewFromGroups(t.protocol, all, config)
}

func (t *typed[S]) restore(config scheduler.Config, r io.Reader) (*scheduler.Simulation, error) {
	return scheduler.Restore(t.protocol, config, r)
}

func (t *typed[S]) serve(ctx context.Context, link scheduler.Link, self scheduler.Host) error {
	return scheduler.Serve(ctx, t.protocol, link, self)
}

func (t *typed[S]) prove(ctx context.Context, anyOf state.List, start func(state.List, *random.Stream) error, seed uint64, config check.Config) (*check.Result, error) {
	if anyOf.Len() > 0 {
		return check.Run(ctx, t.protocol, check.Any(state.Slice[S](anyOf)...), config)
	}
	fill := func(states []S, rng *random.Stream) error { return start(state.ListOf(t.hidden, states), rng) }
	return check.Run(ctx, t.protocol, check.From(t.protocol, fill, seed), config)
}

func (*typed[S]) shuffle(states state.List, rng *random.Stream) {
	random.Shuffle(rng, state.Slice[S](states))
}

func (*typed[S]) eachState(sim *scheduler.Simulation, visit func(state.Ref)) {
	var s S
	for s = range scheduler.AllStates[S](sim) {
		visit(state.RefTo(&s))
	}
}
