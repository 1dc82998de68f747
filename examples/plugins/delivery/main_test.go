package main

import (
	"testing"

	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/delivery/deliverytest"
)

func TestNewest(t *testing.T) {
	if err := deliverytest.Check(func() delivery.Scheduler { return newest{open: 4} }); err != nil {
		t.Fatal(err)
	}
}
