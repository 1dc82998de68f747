package node

import (
	"errors"
	"fmt"
	"math"
	"reflect"

	"github.com/popemu/popemu/agent"
)

// A Describer is a protocol that names its constants. Nodes refuse each other unless they agree in those, in
// the name of the protocol's Go type, and in its variables. By default the constants are the values of all
// its fields, so that nodes from before and after a change to a private field refuse each other too.
type Describer interface {
	Constants() string
}

// A Validator is a protocol that knows which states are impossible. By default a state is refused
// only if a value does not fit its variable, or the output is not finite.
type Validator[S comparable] interface {
	// Validate must accept a fresh state, and whatever an interaction makes of two states that it accepts.
	// Otherwise one odd message can lead all nodes into states in which they refuse each other.
	Validate(s S) error
}

// A Counter is a protocol that says what a state tells of the population's size. By default the estimate is the
// output, less the middle of the band of an [agent.Estimator]. There is one once the output has differed from a newcomer's.
type Counter[S comparable] interface {
	// Estimate returns log2 n with no offset, and whether the state has an estimate.
	Estimate(s S) (log2n float64, ok bool)
}

// protocol is what a node needs to know of its protocol. It never changes.
type protocol[S comparable] struct {
	agent.Protocol[S]
	variables []agent.Variable[S]
	// name is for people, and fingerprint for messages.
	name        string
	fingerprint uint32
}

func newProtocol[S comparable](p agent.Protocol[S]) (*protocol[S], error) {
	if value := reflect.ValueOf(p); p == nil || value.Kind() == reflect.Pointer && value.IsNil() {
		return nil, errors.New("the protocol is nil")
	}
	if _, ok := p.(agent.TwoWay[S]); ok && offers(p, "Respond") {
		return nil, errors.New("it is two-way, but a message changes only the node that receives it: use a one-way protocol, such as census")
	}
	constants, err := constantsOf(p)
	if err != nil {
		return nil, err
	}
	prepared := &protocol[S]{Protocol: p, variables: p.Variables(), name: fmt.Sprintf("%s(%s)", typeName(reflect.TypeOf(p)), constants)}
	prepared.fingerprint = fingerprint(prepared.name, prepared.variables)
	if err := prepared.validate(p.Fresh()); err != nil {
		return nil, err
	}
	return prepared, prepared.checkCovered(p.Fresh())
}

// offers reports whether an optional method that a protocol has counts.
func offers[S comparable](p agent.Protocol[S], method string) bool {
	selective, ok := p.(agent.Selective)
	return !ok || selective.Has(method)
}

func (p *protocol[S]) validate(s S) error {
	if validator, ok := p.Protocol.(Validator[S]); ok {
		if err := validator.Validate(s); err != nil {
			return err
		}
	}
	if output := p.Output(s); math.IsNaN(output) || math.IsInf(output, 0) {
		return fmt.Errorf("the output is %v", output)
	}
	return nil
}

// checkCovered returns an error if a message would carry only a part of a state.
func (p *protocol[S]) checkCovered(s S) error {
	var sent S
	for _, v := range p.variables {
		v.Set(&sent, v.Get(&s))
	}
	if sent != s {
		return fmt.Errorf("the state %+v would be sent as %+v: let the protocol's Variables cover every field", s, sent)
	}
	return nil
}

// estimate reads a state. hadOne says whether an earlier state of the node had an estimate.
func (p *protocol[S]) estimate(s S, hadOne bool) (log2n float64, ok bool) {
	if counter, ok := p.Protocol.(Counter[S]); ok {
		return counter.Estimate(s)
	}
	var band agent.Band
	if estimator, ok := p.Protocol.(agent.Estimator); ok && offers(p.Protocol, "Band") {
		band = estimator.Band()
	}
	return p.Output(s) - (band.Low+band.High)/2, hadOne || p.Output(s) != p.Output(p.Fresh())
}
