// Package protocoltest checks a protocol of your own, from a test of your own.
package protocoltest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

const (
	agents = 64
	end    = 300 * parallel.Unit
)

// Check returns the first thing that is wrong with a protocol, or nil.
//
// It runs the protocol from the start, which may be nil, and from arbitrary states if the
// protocol can draw them. Transitions must be pure, the variables must hold the whole state, and
// one seed must give one result, on both engines, also under churn and network faults.
func Check[S comparable](p agent.Protocol[S], start agent.Start[S]) error {
	starts := []agent.Start[S]{start}
	if r := scheduler.AbilitiesOf(p).Randomizer; r != nil {
		starts = append(starts, func(states []S, rng *random.Stream) error {
			for i := range states {
				states[i] = r.Arbitrary(8, rng)
			}
			return nil
		})
	}
	for _, start := range starts {
		for _, rough := range []bool{false, true} {
			if err := check(p, start, rough); err != nil {
				return err
			}
		}
	}
	return nil
}

func check[S comparable](p agent.Protocol[S], start agent.Start[S], rough bool) error {
	// Purity comes first, on one goroutine: an impure protocol may not survive many.
	first, err := observeRun(p, start, scheduler.Array, rough)
	if err == nil {
		err = cmp.Or(checkPure(p, first.states), checkVariables(p, first.states))
	}
	if err != nil {
		return err
	}
	if again, err := observeRun(p, start, scheduler.Array, rough); err != nil || !first.equal(again) {
		return errors.Join(err, errors.New("one seed gave two results: take all randomness from the coins, and keep no state outside the agents"))
	}
	if other, err := observeRun(p, start, scheduler.Goroutine, rough); err != nil || !first.equal(other) {
		return errors.Join(err, errors.New("the engines disagree: Shortcut must do exactly what the transition does, and no method may write to shared memory"))
	}
	return nil
}

// A history has every agent's state after every unit, and the snapshots as text.
type history[S comparable] struct {
	states    []S
	snapshots []string
}

func (h history[S]) equal(other history[S]) bool {
	return slices.Equal(h.states, other.states) && slices.Equal(h.snapshots, other.snapshots)
}

func observeRun[S comparable](p agent.Protocol[S], start agent.Start[S], engine scheduler.Engine, rough bool) (h history[S], err error) {
	config := scheduler.Config{Agents: agents, Seed: 1, Engine: engine}
	if rough {
		config.Adversaries = []adversary.Adversary{adversary.Replace{Rate: 0.02}, adversary.Resize{At: end / 2, To: agents / 4, Pick: adversary.Highest}}
		config.Faults = []network.Rule{{Fault: network.Duplicate{P: 0.1}}, {Fault: network.Delay{Law: random.Exponential(0.3)}}}
	}
	sim, err := scheduler.New(p, start, config)
	if err != nil {
		return h, err
	}
	var survey error
	err = sim.Run(context.Background(), end, parallel.Unit, func(s observe.Snapshot) {
		states := scheduler.States[S](sim)
		h.states, h.snapshots = append(h.states, states...), append(h.snapshots, fmt.Sprint(s))
		outputs := map[float64]int{}
		for _, state := range states {
			outputs[p.Output(state)]++
		}
		if want := observe.NewHistogram(outputs).Outputs(); want != s.Outputs {
			survey = fmt.Errorf("the outputs are %+v, but the snapshot has %+v: Output must be pure, and Survey agree with it", want, s.Outputs)
		}
	})
	return h, errors.Join(err, survey, sim.Close())
}

func checkPure[S comparable](p agent.Protocol[S], states []S) error {
	rules := []func(u, v S, coins agent.Coins) (S, bool){p.Interact}
	if both := scheduler.AbilitiesOf(p).TwoWay; both != nil {
		rules = append(rules, both.Respond)
	}
	rng := random.New(1, "pure")
	for turn := range uint64(5000) {
		// States from about one time are those that really meet.
		i := rng.IntN(len(states))
		u, v, coins := states[i], states[max(0, i-1-rng.IntN(agents))], agent.NewCoins(rng, turn)
		for _, rule := range rules {
			next, ticked := rule(u, v, coins)
			if again, tickedAgain := rule(u, v, coins); next != again || ticked != tickedAgain {
				return fmt.Errorf("the transition is not pure: with the same coins, %+v and %+v gave %+v and then %+v", u, v, next, again)
			}
		}
	}
	return nil
}

func checkVariables[S comparable](p agent.Protocol[S], states []S) error {
	variables := p.Variables()
	for _, state := range states {
		var rebuilt S
		for _, v := range variables {
			v.Set(&rebuilt, v.Get(&state))
		}
		if rebuilt != state {
			return fmt.Errorf("the variables leave out part of the state: %+v came back as %+v", state, rebuilt)
		}
	}
	return nil
}
