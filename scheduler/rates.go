package scheduler

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/popemu/popemu/scheduler/internal/transit"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/sampler"
)

// timelessWarning is for rules with rates under a delivery scheduler, as in the run of a counterexample.
const timelessWarning = "under a delivery scheduler the rates say only what can happen, and the times are not in their unit"

// CheckRates returns why the config would be refused for rules with rates, or nil.
func (c *Config) CheckRates() error {
	var err error
	if c.Async.Delivery == nil {
		err = c.Engine.serves(need{who: "a protocol with rates", feature: Rates})
	}
	switch c.Sampler.(type) {
	case *sampler.Contacts:
		err = cmp.Or(err, errors.New("a contact trace says itself when agents meet, so it cannot keep rates: give the rules probabilities, "+
			"or use the trace's pairs as a graph, with the scheduler graph"))
	case sampler.Watcher, sampler.Inspector:
		err = cmp.Or(err, errors.New("this scheduler looks at the agents and counts time in interactions, so it cannot keep rates: "+
			"give the rules probabilities, or use the uniform scheduler or a graph"))
	}
	for i, r := range c.Faults {
		err = cmp.Or(err, faultKeepsRates(i, r))
	}
	return err
}

func faultKeepsRates(i int, r network.Rule) error {
	if transit.OnlyLoses(r.Fault) {
		return nil
	}
	return fmt.Errorf("fault %d may delay or repeat a message, and a reaction with a rate happens once and at once: "+
		"use only the faults loss and partition, or model the delay as a state of its own", i+1)
}
