package catalog

import (
	"math"

	"github.com/popemu/popemu/agent/census"
	"github.com/popemu/popemu/agent/compose"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/steady"
	"github.com/popemu/popemu/internal/state"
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
	m := NewModel(compose.New(counter, payload, options))
	write := func(to state.Ref, s P) {
		*state.Pointer[compose.State[C, P]](to) = compose.State[C, P]{Counter: counter.Fresh(), Payload: s}
	}
	if in.source != nil {
		m.protocol.Source = func(to state.Ref) { write(to, *in.source) }
	}
	m.names = in.names
	m.protocol.Member = func(to state.Ref, class int) { write(to, in.states[class]) }
	return m
}
