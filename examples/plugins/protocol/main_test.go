package main

import (
	"testing"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/protocoltest"
)

func TestAverage(t *testing.T) {
	protocol := average{pile: 1000}
	err := protocoltest.Check(protocol, func(states []state, _ *random.Stream) error {
		states[0] = protocol.Source()
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
