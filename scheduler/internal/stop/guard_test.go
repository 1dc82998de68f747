package stop_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/stop"
)

type panicking struct{ countdown }

func (panicking) Done(map[float64]int) bool { panic("no verdict") }

func TestAConditionHoldsAtOnceWhenTheProtocolPanicsInIt(t *testing.T) {
	guarded := &stop.Guarded{Condition: stop.Done(state.Of[value](panicking{}))}
	watch := guarded.Watch()
	watch.Join(state.RefTo(new(value)))
	require.NoError(t, guarded.Failure())
	require.True(t, watch.Holds())
	require.EqualError(t, guarded.Failure(), "no verdict")
}
