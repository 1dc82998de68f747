// Package samplertest checks a sampler of your own, from a test of your own.
package samplertest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/ability"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/sampler"
)

const end = 40 * parallel.Unit

// Check returns the first thing that is wrong with the samplers that build makes, or nil.
//
// It runs them in populations of the given sizes, by default some from 2 to 200, first as they
// are and then under churn that takes the population down to nobody and back. Every pair must
// be valid, a seed must always give the same pairs, Fill must agree with Next, and a sampler
// that can be checkpointed must go on from a checkpoint as if it had never stopped.
func Check(build func() sampler.Sampler, sizes ...int) error {
	if sizes == nil {
		sizes = []int{2, 3, 16, 200}
	}
	for _, n := range sizes {
		for _, churn := range []bool{false, true} {
			if err := (probe{build, n, churn}).check(); err != nil {
				return fmt.Errorf("with %d agents%s: %w", n, map[bool]string{true: " and churn"}[churn], err)
			}
		}
	}
	return nil
}

type probe struct {
	build func() sampler.Sampler
	n     int
	churn bool
}

func (p probe) check() error {
	first, err := p.pairs(0)
	if err != nil {
		return err
	}
	if len(first) == 0 {
		return errors.New("it gave no pair at all")
	}
	if again, err := p.pairs(0); err != nil || !slices.Equal(first, again) {
		return errors.Join(err, errors.New("one seed gave different pairs: take all randomness from rng, and let no two samplers share what changes"))
	}
	if err := p.checkFill(); err != nil {
		return err
	}
	for _, at := range []parallel.Time{end / 9, end * 2 / 3} {
		if resumed, err := p.pairs(at); err != nil || !slices.Equal(first, resumed) {
			return errors.Join(err, errors.New("it gave other pairs after a checkpoint: keep all that changes in the exported fields of persist.State"))
		}
	}
	return nil
}

// checkFill compares the Fill of one new sampler with the Next of another.
func (p probe) checkFill() error {
	filling, drawing := p.build(), p.build()
	filler := ability.Own[sampler.Filler](filling)
	if filler == nil || p.n < 2 {
		return nil
	}
	streams := [2]random.Stream{random.New(1, "pairs"), random.New(1, "pairs")}
	for i, s := range []sampler.Sampler{filling, drawing} {
		if closer, ok := s.(io.Closer); ok {
			defer closer.Close()
		}
		if starter, ok := s.(sampler.Starter); ok {
			if err := starter.Start(p.n, &streams[i]); err != nil {
				return err
			}
		}
	}
	for count := 1; count <= 2048; count = 2*count + count%3 {
		filled := make([]sampler.Pair, count)
		filler.Fill(filled, p.n, &streams[0])
		for _, got := range filled {
			if want, err := drawing.Next(p.n, &streams[1]); err != nil || got != want {
				return errors.Join(err, fmt.Errorf("its Fill gave the pair %v where Next gave %v: the two must draw the same pairs", got, want))
			}
		}
	}
	return nil
}

// pairs returns who met. Unless pause is zero, the run is then saved and restored, if it can be.
func (p probe) pairs(pause parallel.Time) (met [][2]agent.ID, err error) {
	config := func() scheduler.Config {
		c := scheduler.Config{Agents: p.n, Seed: 1, Engine: scheduler.Array, Sampler: p.build()}
		c.OnRecord = func(r scheduler.Record) { met = append(met, [2]agent.ID{r.Agent, r.Peer}) }
		if p.churn {
			c.Adversaries = []adversary.Adversary{adversary.Replace{Rate: 0.2}}
			for i, to := range []int{p.n/2 + 1, 3 * p.n, 2, 1, 0, p.n + 1, p.n} {
				c.Adversaries = append(c.Adversaries, adversary.Resize{At: parallel.Time(i+1) * end / 8, To: to})
			}
		}
		return c
	}
	var protocol toolbox.CHVP
	sim, err := scheduler.New(protocol, nil, config())
	if err != nil {
		return nil, err
	}
	if pause > 0 && sim.CanSave() == nil {
		var saved bytes.Buffer
		if err := errors.Join(sim.RunUntil(context.Background(), pause), sim.Save(&saved), sim.Close()); err != nil {
			return nil, err
		}
		if sim, err = scheduler.Restore(protocol, config(), &saved); err != nil {
			return nil, err
		}
	}
	err = errors.Join(sim.RunUntil(context.Background(), end), sim.Close())
	return met, err
}
