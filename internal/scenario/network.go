package scenario

import (
	"fmt"
	"slices"
	"time"

	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/network"
)

// VirtualEngine is the engine of a scenario that has a network or a delivery scheduler, and names none.
const VirtualEngine = "async:clock=virtual"

// WithDefaultEngine fills in the engine where it is not given: the virtual clock if there is a network
// or a delivery scheduler, and otherwise the command's own default.
func (s Scenario) WithDefaultEngine(otherwise scheduler.Engine) Scenario {
	if s.keyOfVirtualClock() != "" {
		return s.Default("engine", VirtualEngine).withDefaultClock()
	}
	return s.Default("engine", string(otherwise))
}

// keyOfVirtualClock returns a key that is set and makes the virtual clock the default, or "".
func (s Scenario) keyOfVirtualClock() string {
	for _, key := range []string{"network", "delivery"} {
		if _, set := s.Get(key); set {
			return key
		}
	}
	return ""
}

func (k *compilation) network() error {
	networks, err := build(k, "network", &k.Catalog.Networks, nil)
	if err != nil || len(networks) == 0 {
		return err
	}
	o := &k.plan.Config.Async
	o.Network, o.InOrder = networks[0].Network, networks[0].InOrder
	if least, _ := roundTrips(o.Network); k.plan.Config.Engine == scheduler.Async && least >= o.Timeout {
		k.setup.Warnings = append(k.setup.Warnings, fmt.Sprintf(
			"the round trips of the network are %v or more, and the timeout is %v, so its exchanges time out: give the engine a longer timeout=", least, o.Timeout))
	}
	return nil
}

// roundTrips returns the least round trip between two sites, and the greatest with its mean jitter.
// They are zero for a plug-in.
func roundTrips(n network.Network) (least, greatest time.Duration) {
	switch n := n.(type) {
	case network.Flat:
		return n.RoundTrip, n.RoundTrip + 2*n.Jitter
	case *network.Sites:
		var trips []time.Duration
		for i := range n.Names {
			for j := range i {
				trips = append(trips, (n.RoundTrips[i][j]+n.RoundTrips[j][i])/2)
			}
		}
		if trips == nil {
			trips = n.RoundTrips[0]
		}
		return slices.Min(trips), slices.Max(trips) + 2*n.Jitter
	}
	return 0, 0
}

// openExchanges estimates how many exchanges each agent has open, where only the network limits them.
func (p *Plan) openExchanges() float64 {
	o := p.Config.Async
	_, trip := roundTrips(o.Network)
	if o.Unit == 0 || trip == 0 {
		return 0
	}
	open := min(1.5*trip.Seconds()/o.Unit.Seconds(), p.End.Float()) // a commit takes another half
	if o.InFlight > 0 {
		return min(open, float64(o.InFlight)/float64(max(1, p.Config.Agents)))
	}
	return open
}

// served refuses what the engine cannot do.
func (k *compilation) served() error {
	config := k.plan.Config
	config.Async.Hosts.Count = k.plan.Hosts
	err := config.Check()
	if err == nil {
		return nil
	}
	engine, _ := k.given.Get("engine")
	// The refusal is about the engine if the virtual clock would do, and else about a fault.
	config.Engine, config.Async.Virtual, config.Async.Hosts.Count = scheduler.Async, true, 0
	if still := config.Check(); still != nil {
		fault, _ := k.given.Get("fault")
		return fault.Errorf("%w, with --network sites:file=FILE", still)
	}
	if k.plan.Config.Engine != scheduler.Async && config.Async.Network != nil {
		return engine.Errorf("%w, as in --engine %s", err, VirtualEngine)
	}
	return engine.Errorf("%w", err)
}
