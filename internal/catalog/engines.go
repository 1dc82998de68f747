package catalog

import (
	"fmt"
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
	p.noDefault("in-flight", "unit", "hosts")
	options := scheduler.AsyncOptions{
		InFlight:    p.Int("in-flight", 0, 1, 1e6, "the most exchanges open at once; by default n/16, from 2 to 128, or to 4096 on hosts"),
		Unit:        p.duration("unit", 0, "the wall-clock length of a unit; by default as fast as the agents go"),
		Timeout:     p.duration("timeout", scheduler.DefaultTimeout, "how long an initiator waits for an answer"),
		Inbox:       p.Int("inbox", scheduler.DefaultInbox, 1, 1e4, "how many exchanges an agent has room for"),
		NoHandshake: !p.Bool("handshake", true, "whether an agent in a two-way exchange refuses others"),
	}
	return Engine{
		Name: scheduler.Async, Async: options, Hosts: p.Int("hosts", 0, 0, 1000, "the number of other processes that hold the agents"),
		History: p.Bool("history", true, "whether to keep a history, for popemu replay"),
	}, nil
}

// duration declares a length of wall-clock time.
func (p *Params) duration(name string, fallback time.Duration, help string) time.Duration {
	return declare(p, Param{Name: name, Help: help, Accepts: "a duration, such as 20ms"}, fallback, func(text string) (time.Duration, error) {
		d, err := time.ParseDuration(text)
		if err != nil || d <= 0 {
			return 0, fmt.Errorf("%q is not a duration above 0: give one with its unit, such as 50us, 20ms or 1s", text)
		}
		return d, nil
	}, time.Duration.String)
}
