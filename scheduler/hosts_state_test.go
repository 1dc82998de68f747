package scheduler_test

import (
	"io"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/scheduler"
)

// hiding counts an agent's interactions, and its variable has room for only so many.
type hiding struct{ most uint64 }

func (hiding) Fresh() uint64                                      { return 0 }
func (hiding) Output(uint64) float64                              { return 0 }
func (hiding) Interact(u, _ uint64, _ agent.Coins) (uint64, bool) { return u + 1, false }

func (h hiding) Variables() []agent.Variable[uint64] {
	return []agent.Variable[uint64]{{Name: "count", Get: func(s *uint64) int64 { return int64(min(*s, h.most)) }, Set: func(s *uint64, x int64) { *s = uint64(x) }}}
}

func TestARunOnHostsFailsAtAStateThatVariablesLeaveOut(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		w := newWiring()
		defer w.running.Wait()
		w.serve(hiding{20}, 1, 2)
		sim := simtest.Open(t, hiding{20}, nil, scheduler.Config{Agents: 10, Engine: scheduler.Async, Async: scheduler.AsyncOptions{Hosts: w.hosts(2)}})
		defer sim.Close()
		require.NoError(t, sim.RunUntil(t.Context(), 2*unit))
		require.ErrorContains(t, sim.RunUntil(t.Context(), 30*unit), "cannot run on hosts, because its Variables leave out")
	})
}

func TestACheckpointIsRefusedForOneStateThatVariablesLeaveOut(t *testing.T) {
	sim := simtest.Open(t, hiding{}, nil, scheduler.Config{Agents: 100_000, Engine: scheduler.Array})
	require.NoError(t, sim.Save(io.Discard))
	require.NoError(t, sim.RunUntil(t.Context(), unit/100_000))
	require.ErrorContains(t, sim.Save(io.Discard), "Variables leave out")
}
