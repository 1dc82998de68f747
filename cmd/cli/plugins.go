package cli

import (
	"errors"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/sampler"
)

// A Plugin adds a name to the catalogue. Flags, scenario files, sweeps, "popemu list" and shell
// completion then know it as they know the built-in ones.
//
// The function that builds a plug-in is called once for each run, and also with no arguments to
// learn its parameters. So it must ask for all of them before it can fail, and start nothing.
type Plugin struct{ register func(*catalog.Catalog) error }

// Params hands a plug-in its parameters. Each of these methods declares one, with its default
// and a line of help, and returns its value. Bad values are reported to the user for you.
//
//	Int(name string, fallback, low, high int, help string) int
//	Float(name string, fallback, low, high float64, help string) float64
//	Time(name string, fallback parallel.Time, help string) parallel.Time
//	Duration(name string, fallback time.Duration, help string) time.Duration
//	Window() parallel.Window                             // at and until
//	Bool(name string, fallback bool, help string) bool
//	Choice(name, help string, choices ...string) string  // the first is the default
//	Text(name, fallback, help string) string
//	File(name, help string) string                       // a path; the file is hashed, and goes to workers
//	Require(names ...string)                             // before declaring them
type Params = catalog.Params

// Protocol adds a protocol for --protocol.
func Protocol[S comparable](name, help string, build func(*Params) (agent.Protocol[S], error)) Plugin {
	return Plugin{func(c *catalog.Catalog) error {
		return c.Protocols.Add(catalog.Entry[*catalog.Model]{Name: name, Help: help, Build: func(p *Params) (*catalog.Model, error) {
			protocol, err := rejectNil(build)(p)
			if err != nil {
				return nil, err
			}
			return catalog.NewModel(protocol), nil
		}})
	}}
}

// Sampler adds a scheduler for --scheduler.
func Sampler(name, help string, build func(*Params) (sampler.Sampler, error)) Plugin {
	return Plugin{func(c *catalog.Catalog) error {
		return c.Schedulers.Add(catalog.Entry[sampler.Sampler]{Name: name, Help: help, Build: rejectNil(build)})
	}}
}

// Adversary adds an adversary for --adversary.
func Adversary(name, help string, build func(*Params) (adversary.Adversary, error)) Plugin {
	return Plugin{func(c *catalog.Catalog) error {
		return c.Adversaries.Add(catalog.Entry[adversary.Adversary]{Name: name, Help: help, Build: rejectNil(build)})
	}}
}

// Fault adds a fault for --fault. It gets the parameters at and until without asking.
func Fault(name, help string, build func(*Params) (network.Fault, error)) Plugin {
	return Plugin{func(c *catalog.Catalog) error { return c.Faults.Add(catalog.Fault(name, help, rejectNil(build))) }}
}

// Network adds a network for --network. It gets the parameter fifo without asking.
func Network(name, help string, build func(*Params) (network.Network, error)) Plugin {
	return Plugin{func(c *catalog.Catalog) error {
		return c.Networks.Add(catalog.NetworkEntry(name, help, rejectNil(build)))
	}}
}

// Delivery adds a delivery scheduler for --delivery.
func Delivery(name, help string, build func(*Params) (delivery.Scheduler, error)) Plugin {
	return Plugin{func(c *catalog.Catalog) error {
		return c.Deliveries.Add(catalog.Entry[delivery.Scheduler]{Name: name, Help: help, Build: rejectNil(build)})
	}}
}

// rejectNil wraps a plug-in's build function so that a nil result is an error. T is an interface.
func rejectNil[T comparable](build func(*Params) (T, error)) func(*Params) (T, error) {
	return func(p *Params) (built T, err error) {
		var none T
		built, err = build(p)
		if err == nil && built == none {
			err = errors.New("the plug-in's function returned neither a value nor an error")
		}
		return built, err
	}
}
