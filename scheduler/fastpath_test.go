package scheduler_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/sampler"
)

// hasty is a variant of Algorithm 2 that counts down twice as fast, and outputs its time.
type hasty struct{ *counting.Protocol }

func (p hasty) Interact(u, v counting.State, coins agent.Coins) (counting.State, bool) {
	next, ticked := p.Protocol.Interact(u, v, coins)
	next.Time -= min(next.Time, 1)
	return next, ticked
}

func (hasty) Output(s counting.State) float64 { return float64(s.Time) }

func TestAVariantDoesNotInheritTheFastPathsOfItsOriginal(t *testing.T) {
	config := scheduler.Config{Agents: 200, Seed: 1, Engine: scheduler.Goroutine}
	// Embedding the interface hides every optional method.
	want := simtest.Do(t, struct{ agent.Protocol[counting.State] }{hasty{algorithm2}}, nil, config, 100)
	for _, config.Engine = range engines {
		got := simtest.Do(t, hasty{algorithm2}, nil, config, 100)
		assert.Equal(t, want.Digest, got.Digest)
		assert.Equal(t, want.Last.Outputs, got.Last.Outputs)
	}
}

// star lets the agent in slot 0 read each other one in turn. It inherits the Fill of Uniform.
type star struct {
	sampler.Uniform
	turn int
}

func (s *star) Next(n int, _ *random.Stream) (sampler.Pair, error) {
	s.turn++
	return sampler.Pair{Responder: int32(1 + s.turn%(n-1))}, nil
}

// bulkStar is a star with a Fill of its own, which adds offset to each responder.
type bulkStar struct {
	star
	offset int32
	fills  int
}

func (s *bulkStar) Fill(pairs []sampler.Pair, n int, rng *random.Stream) {
	s.fills++
	for i := range pairs {
		pairs[i], _ = s.Next(n, rng)
		pairs[i].Responder += s.offset
	}
}

func TestASamplerFillsInBulkOnlyWithAFillOfItsOwn(t *testing.T) {
	run := func(s sampler.Sampler) simtest.Run {
		return simtest.Do(t, mixer{}, nil, scheduler.Config{Agents: 50, Seed: 1, Sampler: s}, 10)
	}
	want, bulk := run(struct{ sampler.Sampler }{&star{}}), &bulkStar{}
	assert.Equal(t, want, run(&star{}))
	assert.Equal(t, want, run(bulk))
	assert.Equal(t, 10, bulk.fills)

	sim := simtest.Open(t, mixer{}, nil, scheduler.Config{Agents: 50, Sampler: &bulkStar{offset: 1}})
	assert.ErrorContains(t, sim.RunUntil(t.Context(), unit), "interaction 48: it gave the pair (0, 50)")
}
