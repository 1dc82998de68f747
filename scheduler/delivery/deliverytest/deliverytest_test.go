package deliverytest_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/delivery/deliverytest"
)

func TestTheBuiltInSchedulersPass(t *testing.T) {
	for _, faults := range []delivery.Faults{{}, {Loss: 0.1, Duplicate: 0.1, Timeout: 0.05}} {
		assert.NoError(t, deliverytest.Check(func() delivery.Scheduler { return delivery.Random{Faults: faults} }))
		assert.NoError(t, deliverytest.Check(func() delivery.Scheduler { return &delivery.PCT{Faults: faults} }))
	}
}

type picker func(*delivery.View) delivery.Step

func (p picker) Next(v *delivery.View, _ *random.Stream) (delivery.Step, error) { return p(v), nil }

func TestEachFlawIsFound(t *testing.T) {
	begin, calls := delivery.Step{Action: delivery.Begin}, 0
	for want, flawed := range map[string]picker{
		"cannot happen then": func(*delivery.View) delivery.Step {
			return delivery.Message{Exchange: 9, Kind: delivery.Answer}.Step(delivery.Deliver)
		},
		"one seed gave different steps": func(v *delivery.View) delivery.Step {
			if calls++; calls == 2 {
				return begin
			}
			return v.Oldest()
		},
		"without beginning an exchange": func(v *delivery.View) delivery.Step {
			if len(v.Messages) == 1 {
				return v.Messages[0].Step(delivery.Duplicate)
			} else if len(v.Messages) > 1 {
				return v.Messages[1].Step(delivery.Lose)
			}
			return begin
		},
		"no exchange was ever completed": func(v *delivery.View) delivery.Step {
			if len(v.Messages) > 0 {
				return v.Messages[0].Step(delivery.Lose)
			}
			return v.Oldest()
		},
		"and pauses": func(v *delivery.View) delivery.Step { // it takes for granted that every message is answered
			if len(v.Messages) == 0 && len(v.Timers) > 0 {
				panic("no answer")
			}
			return v.Oldest()
		},
		"and churn": func(v *delivery.View) delivery.Step { // it takes for granted that agents 0 and 1 stay
			if len(v.Messages) > 0 || !v.CanBegin {
				return v.Oldest()
			}
			return delivery.Step{Action: delivery.Meet, Peer: 1}
		},
	} {
		assert.ErrorContains(t, deliverytest.Check(func() delivery.Scheduler { return flawed }), want)
	}
}
