package catalog

import (
	"math"

	"github.com/popemu/popemu/agent/census"
	"github.com/popemu/popemu/agent/compose"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/steady"
	"github.com/popemu/popemu/scheduler"
)

// payloadInputs are the payload states that a start can ask for.
type payloadInputs[P comparable] struct {
	source *P
	names  []string
	states []P
}

func dynamicDetection(p *Params) (*Model, error) {
	payload := compose.Detect{C: p.Float("c", 3, 0.1, 1000, "the threshold is c·log n")}
	return composed(p, payload, payloadInputs[compose.DetectState]{source: &compose.DetectState{Source: true}})
}

func dynamicMajority(p *Params) (*Model, error) {
	payload := compose.Majority{C: p.Float("c", 4, 1.1, 1000, "a vote lasts c·log n interactions, and must fit in a round")}
	return composed(p, payload, payloadInputs[compose.MajorityState]{
		names: []string{"A", "B"}, states: []compose.MajorityState{{Input: compose.A}, {Input: compose.B}},
	})
}

func composed[P comparable](p *Params, payload compose.Payload[P], in payloadInputs[P]) (*Model, error) {
	counter := p.Choice("counter", "the protocol that supplies the estimate and the ticks", "steady", "counting", "census")
	options := compose.Options{Drift: p.Float("drift", 0.2, 0, 1, "the share by which the estimate may change before the payload restarts")}
	p.noDefault("fixed")
	if fixed := p.Int("fixed", 0, 2, scheduler.MaxAgents, "run the payload as if built for this n, whatever the estimate"); fixed > 0 {
		options.Fixed = int(math.Ceil(math.Log2(float64(fixed))))
	}
	if counter == "counting" {
		c, err := counting.New(counting.Simulation())
		return wrap(c, payload, options, in), err
	}
	if counter == "census" {
		c, err := census.New(census.CounterLength)
		return wrap(c, payload, options, in), err
	}
	c, err := steady.New[steady.R64](counting.Simulation())
	return wrap(c, payload, options, in), err
}

func wrap[C, P comparable](counter compose.Counter[C], payload compose.Payload[P], options compose.Options, in payloadInputs[P]) *Model {
	t := newTypedModel(compose.New(counter, payload, options))
	with := func(state P) compose.State[C, P] {
		return compose.State[C, P]{Counter: counter.Fresh(), Payload: state}
	}
	if in.source != nil {
		t.source = func() compose.State[C, P] { return with(*in.source) }
	}
	t.names = in.names
	if in.names != nil {
		t.member = func(class int) compose.State[C, P] { return with(in.states[class]) }
	}
	return t.model()
}
