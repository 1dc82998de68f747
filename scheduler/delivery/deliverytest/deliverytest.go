// Package deliverytest checks a delivery scheduler of your own, from a test of your own.
package deliverytest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/delivery"
)

const (
	end = 24 * parallel.Unit
	// patience is the most steps in a row that may begin no exchange. A run overrules a scheduler soon after.
	patience = 9000
)

// Check returns the first thing that is wrong with the schedulers that build makes, or nil.
//
// It runs them in populations of the given sizes, by default some from 2 to 16, with a two-way protocol with and
// without the handshake: first as they are, then with pauses, and then under churn that takes the population
// down to nobody and back. Every step must be allowed, a seed must always give the same steps, and exchanges
// must go on beginning. Where nothing disturbs the runs, some exchange must be completed.
func Check(build func() delivery.Scheduler, sizes ...int) error {
	if sizes == nil {
		sizes = []int{2, 3, 16}
	}
	for _, disturbance := range []disturbance{calm, pauses, churn} {
		var completed uint64
		for _, n := range sizes {
			for _, handshake := range []bool{true, false} {
				count, err := probe{build, n, handshake, disturbance}.check()
				if err != nil {
					return fmt.Errorf("with %d agents, handshake=%t and %s: %w", n, handshake, disturbance, err)
				}
				completed += count
			}
		}
		if disturbance == calm && completed == 0 {
			return errors.New("no exchange was ever completed: deliver some requests and their answers before the timers fire")
		}
	}
	return nil
}

// swap is a two-way protocol, so that its exchanges have every kind of message.
type swap struct{}

func (swap) Fresh() int64 { return 0 }

func (swap) Output(s int64) float64 { return float64(s) }

func (swap) Variables() []agent.Variable[int64] {
	return []agent.Variable[int64]{agent.Int("value", func(s *int64) *int64 { return s })}
}

func (swap) Interact(_, v int64, _ agent.Coins) (int64, bool) { return v + 1, false }

func (swap) Respond(u, _ int64, _ agent.Coins) (int64, bool) { return u, false }

type disturbance string

const (
	calm   disturbance = "no disturbance"
	pauses disturbance = "pauses"
	churn  disturbance = "churn"
)

func (d disturbance) adversaries(n int) (all []adversary.Adversary) {
	switch d {
	case pauses:
		all = append(all, &adversary.Pause{Victims: adversary.Victims{Share: 0.5}, For: 2 * parallel.Unit, Every: 3 * parallel.Unit})
	case churn:
		all = append(all, adversary.Replace{Rate: 0.2})
		for i, to := range []int{n/2 + 1, 3 * n, 2, 1, 0, n + 1, n} {
			all = append(all, adversary.Resize{At: parallel.Time(i+1) * end / 8, To: to})
		}
	}
	return all
}

type probe struct {
	build       func() delivery.Scheduler
	n           int
	handshake   bool
	disturbance disturbance
}

// check returns how many exchanges were completed.
func (p probe) check() (uint64, error) {
	first, completed, err := p.run()
	if err != nil {
		return 0, err
	}
	if again, _, err := p.run(); err != nil || !slices.Equal(first, again) {
		return 0, errors.Join(err, errors.New("one seed gave different steps: take all randomness from rng, and let no two schedulers share what changes"))
	}
	return completed, nil
}

func (p probe) run() (steps []delivery.Step, completed uint64, err error) {
	built := p.build()
	if closer, ok := built.(io.Closer); ok {
		defer func() { err = errors.Join(err, closer.Close()) }()
	}
	sim, err := scheduler.New(swap{}, nil, scheduler.Config{
		Agents: p.n, Seed: 1, Engine: scheduler.Async, Adversaries: p.disturbance.adversaries(p.n),
		Async: scheduler.AsyncOptions{
			Virtual: true, NoHandshake: !p.handshake, Delivery: &impatient{Scheduler: built},
			OnStep: func(s delivery.Step) { steps = append(steps, s) },
		},
	})
	if err != nil {
		return nil, 0, err
	}
	err = sim.RunUntil(context.Background(), end)
	completed = sim.Exchanges().Completed
	return steps, completed, errors.Join(err, sim.Close())
}

// impatient fails where a run would overrule its scheduler.
type impatient struct {
	delivery.Scheduler
	sinceBegin int
}

func (i *impatient) Next(v *delivery.View, rng *random.Stream) (delivery.Step, error) {
	s, err := i.Scheduler.Next(v, rng)
	if i.sinceBegin++; s.Action == delivery.Begin || s.Action == delivery.Meet {
		i.sinceBegin = 0
	}
	if err == nil && i.sinceBegin > patience {
		return s, fmt.Errorf("it picked %d steps in a row without beginning an exchange, so time stands still: pick Begin now and then", patience)
	}
	return s, err
}
