package scheduler_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/scheduler"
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
