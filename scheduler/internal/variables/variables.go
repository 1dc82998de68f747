// Package variables turns states into integers and back, by way of a protocol's variables. Records,
// adversaries, digests and checkpoints all see states in that form.
package variables

import (
	"errors"
	"fmt"
	"strings"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
)

// A Codec converts the states of one protocol. One goroutine at a time may use it.
type Codec[S comparable] struct {
	variables []agent.Variable[S]
	// scratch is where a variable reads and writes. A local state would be allocated on each call.
	scratch S
}

// NewCodec returns the codec of a protocol.
func NewCodec[S comparable](p agent.Protocol[S]) *Codec[S] {
	return &Codec[S]{variables: p.Variables()}
}

// Values returns the values of a state's variables. It reuses the buffer, which may be nil.
func (c *Codec[S]) Values(buffer adversary.Values, state S) adversary.Values {
	if buffer == nil {
		buffer = make(adversary.Values, 0, len(c.variables))
	}
	c.scratch, buffer = state, buffer[:0]
	for _, v := range c.variables {
		buffer = append(buffer, v.Get(&c.scratch))
	}
	return buffer
}

// Text writes a state for people to read.
func (c *Codec[S]) Text(state S) string {
	var parts []string
	for i, x := range c.Values(nil, state) {
		if v := c.variables[i]; v.FloatBits > 0 {
			parts = append(parts, fmt.Sprintf("%s=%g", v.Name, v.Number(x)))
		} else {
			parts = append(parts, fmt.Sprintf("%s=%d", v.Name, x))
		}
	}
	return "{" + strings.Join(parts, " ") + "}"
}

// Fits reports whether there is one value for each variable.
func (c *Codec[S]) Fits(values adversary.Values) bool { return len(values) == len(c.variables) }

// State undoes Values. It panics unless they fit.
func (c *Codec[S]) State(values adversary.Values) S {
	if !c.Fits(values) {
		panic(fmt.Sprintf("a state has %d variables, but %d values were given", len(c.variables), len(values)))
	}
	c.scratch = *new(S)
	for i, v := range c.variables {
		v.Set(&c.scratch, values[i])
	}
	return c.scratch
}

// CheckWhole checks, on a sample of the states, that the variables hold all of a state.
func (c *Codec[S]) CheckWhole(states []S) error {
	for i := 0; i < len(states); i += len(states)/256 + 1 {
		if c.State(c.Values(nil, states[i])) != states[i] {
			return errors.New("the protocol cannot be checkpointed, because its Variables leave out part of its state")
		}
	}
	return nil
}
