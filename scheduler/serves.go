package scheduler

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/sampler"
)

// A Feature is something that not every engine serves. Its text completes "it needs to".
type Feature string

const (
	// SingleAgents is needed by records, and by most samplers, adversaries and faults.
	SingleAgents Feature = "know single agents"
	// Ticks is needed to measure a clock's bursts and stalls.
	Ticks Feature = "know who ticked"
	// EachInteraction is needed to judge a condition that must always hold.
	EachInteraction Feature = "see each interaction"
	// Messages is needed by a network, and to pause an agent.
	Messages Feature = "send single messages"
	// Rates is needed by rules with rates.
	Rates Feature = "run in the rates' unit of time"
)

// servedBy is the one statement of which engines serve what. A refusal suggests the first.
var servedBy = map[Feature][]Engine{
	SingleAgents:    {Array, Goroutine, Async},
	Ticks:           {Array, Goroutine, Async},
	EachInteraction: {Array, Goroutine, Async},
	Messages:        {Async},
	Rates:           {Array, Goroutine, Counts},
}

// Check returns nil if the engine serves a feature. Otherwise its error says that who needs the
// feature, and names an engine that serves it.
func (e Engine) Check(who string, f Feature) error {
	engines, known := servedBy[f]
	switch {
	case !known:
		return fmt.Errorf("%s needs the unknown feature %q", who, f)
	case slices.Contains(engines, cmp.Or(e, Goroutine)):
		return nil
	}
	return fmt.Errorf("%s needs to %s, which the %s engine does not: use the %s engine", who, f, e, engines[0])
}

// A need is what a part of a run asks of the engine. The zero need asks nothing.
type need struct {
	who     string
	feature Feature
	// otherWay is a way out besides another engine, if there is one.
	otherWay string
}

func (e Engine) serves(n need) error {
	if n.feature == "" {
		return nil
	}
	err := e.Check(n.who, n.feature)
	if err != nil && n.otherWay != "" {
		return fmt.Errorf("%w, or %s", err, n.otherWay)
	}
	return err
}

func samplerNeed(s sampler.Sampler) need {
	if _, uniform := s.(sampler.Uniform); uniform || s == nil {
		return need{}
	}
	return need{who: "any scheduler but the uniform one", feature: SingleAgents}
}

func adversaryNeed(i int, a adversary.Adversary) need {
	if _, pauses := a.(*adversary.Pause); pauses {
		return need{who: adversaryName(i), feature: Messages}
	}
	if adversary.WorksOnCounts(a) {
		return need{}
	}
	n := need{who: adversaryName(i), feature: SingleAgents}
	if _, declines := a.(adversary.Counting); !declines && a != nil && !isBuiltIn(a) {
		n.otherWay = fmt.Sprintf("give %T the method WorksOnCounts if an adversary.Counted population is enough for it", a)
	}
	return n
}

func faultNeed(i int, r network.Rule) need {
	if _, loss := r.Fault.(network.Loss); loss {
		return need{}
	}
	return need{who: fmt.Sprint("fault ", i+1), feature: SingleAgents}
}

// checkServedBy returns why an engine would refuse the config, or nil.
func (c *Config) checkServedBy(e Engine) error {
	err := e.serves(samplerNeed(c.Sampler))
	if len(c.Always) > 0 {
		err = cmp.Or(err, e.serves(need{"a condition that must always hold", EachInteraction, "ask only what holds finally"}))
	}
	for i, a := range c.Adversaries {
		err = cmp.Or(err, e.serves(adversaryNeed(i, a)))
	}
	for i, r := range c.Faults {
		err = cmp.Or(err, c.servesFault(e, i, r))
	}
	if c.Async.Network != nil {
		err = cmp.Or(err, e.serves(need{who: "a network", feature: Messages}))
	}
	if c.Async.Delivery != nil {
		err = cmp.Or(err, e.serves(need{who: "a delivery scheduler", feature: Messages}))
	}
	if e == Async {
		err = cmp.Or(err, checkClock(&c.Async))
	}
	return err
}

// Check returns why the config's engine would refuse it, or nil.
func (c *Config) Check() error { return c.checkServedBy(c.Engine) }

func (c *Config) servesFault(e Engine, i int, r network.Rule) error {
	if _, cuts := r.Fault.(network.Cut); cuts {
		if _, hasSites := c.Async.Network.(*network.Sites); !hasSites {
			return fmt.Errorf("fault %d cuts sites off, and the run has none: give it a network of sites", i+1)
		}
	}
	return e.serves(faultNeed(i, r))
}

// checkClock returns why the clock of the async engine cannot serve its other options, or nil.
func checkClock(o *AsyncOptions) error {
	switch {
	case o.Hosts.Count > 0 && (o.Virtual || o.Network != nil):
		return errors.New("hosts talk over their real network and on the wall clock: leave out the hosts, or the network and the virtual clock")
	case o.Delivery != nil && !o.Virtual:
		return errors.New("a delivery scheduler needs the virtual clock: use the engine async:clock=virtual")
	case o.Delivery != nil && (o.Network != nil || o.InOrder):
		return errors.New("a delivery scheduler decides the order and the fate of each message: leave out the network and its order, or the delivery scheduler")
	case o.Virtual && (o.History != nil || o.Replay != nil):
		return errors.New("a run on the virtual clock has no history, since its seed repeats it: leave that out")
	}
	if sites, ok := o.Network.(*network.Sites); ok {
		return sites.Check()
	}
	return nil
}

// CheckCounts returns why the [Counts] engine would refuse the config, or nil.
func (c *Config) CheckCounts() error { return c.checkServedBy(Counts) }
