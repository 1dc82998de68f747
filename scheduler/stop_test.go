package scheduler_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/sampler"
)

func parseRules(t *testing.T, text string) *rules.Protocol {
	t.Helper()
	p, err := rules.Parse(text, false)
	require.NoError(t, err)
	return p
}

// lastChange runs a protocol with no stop condition, and returns the time of its last change.
func lastChange[S comparable](t *testing.T, p agent.Protocol[S], config scheduler.Config, units float64) (last parallel.Time, digest string) {
	t.Helper()
	config.OnRecord = func(r scheduler.Record) {
		if !slices.Equal(r.Before, r.After) {
			last = r.Time
		}
	}
	digest = simtest.Do(t, p, nil, config, units).Digest
	return last, digest
}

func TestSilenceWaitsForTheMessagesThatWouldChangeAState(t *testing.T) {
	for _, text := range []string{"L + L -> L + F", "L + L -> L + F : 0.5"} {
		duel := parseRules(t, text)
		for seed := range uint64(12) {
			config := scheduler.Config{Agents: 20, Seed: seed, Faults: delayed(random.Constant(3))}
			if seed%2 == 1 {
				config.Faults = append(delayed(random.Exponential(3)), network.Rule{Fault: network.Duplicate{P: 0.3}})
			}
			last, digest := lastChange(t, duel, config, 600)
			config.Until = scheduler.Silent
			for _, config.Engine = range engines {
				got := runPausing(t, duel, nil, config, 600, 7)
				assert.Equal(t, digest, got.digest, "%s, seed %d", text, seed)
				assert.Equal(t, scheduler.Stopped, got.why)
				assert.True(t, last <= got.Time && got.Time < last+unit/20, "it stops at %v, in the turn of the last change at %v", got.Time, last)
			}
		}
	}
}

// idler lets nobody meet after its first turns.
type idler struct{ turns int }

func (s *idler) Next(int, *random.Stream) (sampler.Pair, error) {
	s.turns--
	if s.turns < 0 {
		return sampler.Pair{}, sampler.ErrIdle
	}
	return sampler.Pair{Responder: 1}, nil
}

func TestAMessageCanStopARunInWhichNobodyMeetsAnyMore(t *testing.T) {
	start := simtest.Each(func(i int, _ *random.Stream) toolbox.Value { return toolbox.Value(i) })
	config := scheduler.Config{Agents: 2, Sampler: &idler{1}, Faults: delayed(random.Constant(3.2)), Until: scheduler.Silent}
	assert.Equal(t, 4*unit, runPausing(t, toolbox.Epidemic{}, start, config, 9, 0.3).Time, "at the next idle turn")

	config.Sampler, config.Adversaries = &idler{1}, []adversary.Adversary{adversary.Resize{At: unit, To: 1, Pick: adversary.Newest}}
	alone := runPausing(t, toolbox.Epidemic{}, start, config, 9, 0.3)
	assert.Equal(t, parallel.Units(3.7), alone.Time, "at its arrival, since a lone agent has no turns")
	assert.InDelta(t, 1, alone.Max, 0)
}
