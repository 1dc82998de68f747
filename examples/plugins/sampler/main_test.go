package main

import (
	"testing"

	"github.com/popemu/popemu/scheduler/sampler"
	"github.com/popemu/popemu/scheduler/sampler/samplertest"
)

func TestHubs(t *testing.T) {
	if err := samplertest.Check(func() sampler.Sampler { return hubs{count: 3} }); err != nil {
		t.Fatal(err)
	}
}
