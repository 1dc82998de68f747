package scheduler_test

import (
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/scheduler"
)

func TestAConditionThatFailsAtTheStartIsAnError(t *testing.T) {
	failing := scheduler.Invariant{Name: "failing", Holds: func(*scheduler.Population) bool { panic("no verdict") }}
	sim, err := scheduler.New[toolbox.Value](toolbox.Epidemic{}, nil, scheduler.Config{Agents: 2, Always: []scheduler.Invariant{failing}})
	require.NoError(t, err)
	defer sim.Close()
	require.ErrorIs(t, sim.JudgeFinally(), scheduler.ErrCondition)
}

type alwaysPanics struct {
	agent.Protocol[toolbox.Value]
	calls *atomic.Int64
}

func (p alwaysPanics) Interact(_, _ toolbox.Value, _ agent.Coins) (toolbox.Value, bool) {
	p.calls.Add(1)
	panic("no transition")
}

func TestAfterAPanicMostOfAWaveIsSkipped(t *testing.T) {
	agents, calls := 2000*min(runtime.GOMAXPROCS(0), 64)+8000, new(atomic.Int64)
	sim, err := scheduler.New[toolbox.Value](alwaysPanics{toolbox.Epidemic{}, calls}, nil, scheduler.Config{Agents: agents})
	require.NoError(t, err)
	defer sim.Close()
	var failure *scheduler.PanicError
	require.ErrorAs(t, sim.RunUntil(t.Context(), parallel.Unit), &failure)
	assert.EqualValues(t, 1, failure.Interaction)
	assert.Less(t, calls.Load(), int64(agents/4))
}
