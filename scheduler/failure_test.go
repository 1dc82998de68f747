package scheduler_test

import (
	"testing"

	"github.com/stretchr/testify/require"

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
