package catalog

import (
	"io"
	"time"

	"github.com/popemu/popemu/scheduler"
)

// An Engine is an engine with its options.
type Engine struct {
	Name  scheduler.Engine
	Async scheduler.AsyncOptions
	// History says that a run keeps the history of its races.
	History bool
	// Hosts is the number of other processes that hold the agents.
	Hosts int
}

func engines() []Entry[Engine] {
	plain := func(name scheduler.Engine, help string) Entry[Engine] {
		return Entry[Engine]{string(name), help, func(*Params) (Engine, error) { return Engine{Name: name}, nil }}
	}
	return []Entry[Engine]{
		plain(scheduler.Goroutine, "A goroutine for each agent, in the model's order"),
		plain(scheduler.Array, "The same run from an array of states, and much faster"),
		plain(scheduler.Counts, "Only the number of agents in each state: exact, for up to 10^15 in few states"),
		{string(scheduler.Async), "Agents run free and ask each other, so exchanges race", asyncEngine},
	}
}

func asyncEngine(p *Params) (Engine, error) {
	virtual := p.Choice("clock", "on the virtual clock a seed repeats every race, and nothing waits", "wall", "virtual") == "virtual"
	unit := time.Second
	p.noDefault("in-flight", "hosts")
	if !virtual {
		p.resolved.Args = nil // checkpoints from before there was a choice do not name the clock
		p.noDefault("unit")
		unit = 0
	}
	options := scheduler.AsyncOptions{
		Virtual:     virtual,
		InFlight:    p.Int("in-flight", 0, 1, 1e6, "the most exchanges open at once; by default n/16, from 2 to 128, or to 4096 on hosts; no limit on the virtual clock, or with a network and a unit"),
		Unit:        p.positiveDuration("unit", unit, "the length of a unit on the clock; by default as fast as the agents go, or 1s on the virtual clock"),
		Timeout:     p.positiveDuration("timeout", scheduler.DefaultTimeout, "how long an initiator waits for an answer"),
		Inbox:       p.Int("inbox", scheduler.DefaultInbox, 1, 1e4, "how many exchanges an agent has room for"),
		NoHandshake: !p.Bool("handshake", true, "whether an agent in a two-way exchange refuses others"),
	}
	p.setup.unit = options.Unit
	e := Engine{
		Name: scheduler.Async, Async: options, Hosts: p.Int("hosts", 0, 0, 1000, "the number of other processes that hold the agents"),
		History: p.Bool("history", !virtual, "whether to keep a history, for popemu replay; the virtual clock needs none"),
	}
	if e.History { // only the run has the history's writer, so the scenario's own check cannot see it
		options.History = io.Discard
	}
	return e, (&scheduler.Config{Engine: scheduler.Async, Async: options}).Check()
}
