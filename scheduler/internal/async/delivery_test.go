package async

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/internal/engine"
)

// steps is a delivery scheduler that picks each in turn, whether it can happen or not.
type steps []delivery.Step

func (s *steps) Next(*delivery.View, *random.Stream) (delivery.Step, error) {
	if len(*s) == 0 {
		return delivery.Step{}, delivery.ErrDone
	}
	first := (*s)[0]
	*s = (*s)[1:]
	return first, nil
}

func openWithSteps(t *testing.T, all ...delivery.Step) *Engine {
	t.Helper()
	options := Options{InFlight: 8, Inbox: 8, Unit: time.Second, Timeout: time.Second, Virtual: true, Delivery: new(steps(all))}
	return newBench(t, swapping{}, true, zeroAsksOne).open(options)
}

func TestWhatIsUnderWayAfterTheLastStepEndsInOrder(t *testing.T) {
	e := openWithSteps(t, delivery.Step{Action: delivery.Meet, Agent: 2, Peer: 3})
	require.NoError(t, e.Advance(t.Context(), 10*parallel.Unit, parallel.Never))
	assert.Equal(t, []int{10, 11, 13, 12}, state.Slice[int](e.ledger.states))
	assert.Equal(t, engine.Exhausted, e.Status().Ending)
}

func TestAStepThatCannotHappenFailsTheRun(t *testing.T) {
	e := openWithSteps(t, delivery.Step{Action: delivery.Timeout, Exchange: 7})
	assert.ErrorContains(t, e.Advance(t.Context(), parallel.Unit, parallel.Never), "cannot happen then")
}
