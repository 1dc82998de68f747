package scheduler

import (
	"cmp"
	"fmt"

	"go.uber.org/zap"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/sampler"
)

// MaxAgents is the largest population that is held agent by agent. Up to it, no two interactions share a parallel.Time.
const MaxAgents = 1_000_000_000

// Config describes a run. Only Agents is needed.
type Config struct {
	Agents int
	Seed   uint64
	// Engine defaults to [Goroutine].
	Engine Engine
	// Async is for that engine alone.
	Async AsyncOptions
	// Sampler defaults to sampler.Uniform.
	Sampler sampler.Sampler
	// Adversaries that are due at the same time act in this order.
	Adversaries []adversary.Adversary
	// Faults are applied to each message in this order.
	Faults []network.Rule
	// Until, if set, ends the run with the first interaction or event after which it holds.
	Until Condition
	// Band is what [Converged] means.
	Band agent.Band
	// Always must hold at the start, after each interaction, and after all events of one time. A two-way
	// exchange counts when it ends. The first that does not hold ends the run: see [Simulation.Violation].
	Always []Invariant
	// Finally must hold when the run ends: see [Simulation.JudgeFinally].
	Finally []Invariant
	// Limit makes a join beyond this many agents an error. It defaults to [MaxAgents].
	Limit int

	// OnTick, OnEvent, OnRecord and OnChange are called, if set, on the goroutine that runs the
	// simulation. Each gets its calls in the order of the run, and has had them all when
	// RunUntil returns. The last two also keep their order with each other, and slow a run a
	// good deal: see [Simulation.SetRecording].
	OnTick   func(observe.Tick)
	OnEvent  func(observe.Event)
	OnRecord func(Record)
	OnChange func(Change)
	// OnMessage is like OnRecord, for each message from agent to agent on a network or the virtual clock.
	OnMessage func(observe.Message)
	// Logger defaults to silence, but for the warning of a time such as At: 100, which lacks its parallel.Unit.
	Logger *zap.Logger
}

// silence is the logger of a config that has none.
var silence = zap.NewNop()

func (c *Config) complete() error {
	c.Engine = cmp.Or(c.Engine, Goroutine)
	most := MaxAgents
	if c.Engine == Counts {
		most = MaxCounted
	}
	c.Limit = min(cmp.Or(c.Limit, most), most)
	if c.Sampler == nil {
		c.Sampler = sampler.Uniform{}
	}
	if c.Logger == nil {
		c.Logger = silence
	}
	if c.Engine != Goroutine && c.Engine != Array && c.Engine != Async && c.Engine != Counts {
		return fmt.Errorf("unknown engine %q: use %s, %s, %s or %s", c.Engine, Goroutine, Array, Async, Counts)
	}
	if c.Agents < 0 || c.Agents > c.Limit {
		return fmt.Errorf("%d agents: give a number from 0 to %d", c.Agents, c.Limit)
	}
	if err := c.Check(); err != nil || c.Engine == Counts {
		return err
	}
	return completeAsync(&c.Async, c.Agents)
}

// An Engine is a way to hold agents. [Goroutine] and [Array] give the same results.
type Engine string

const (
	// Goroutine gives each agent a goroutine, which owns its state and runs its transitions.
	Goroutine Engine = "goroutine"
	// Array keeps the states in a slice and applies the interactions one by one.
	Array Engine = "array"
	// Async gives each agent a goroutine too, but the scheduler only introduces them. They ask each
	// other for their states, many at a time, so a run has races and is not a function of its seed,
	// unless they are on a virtual clock: see [AsyncOptions].
	Async Engine = "async"
	// Counts keeps only the number of agents in each state, and runs many interactions at once. Its
	// runs have the law of [Array]'s, and depend on the seed and on the times given to
	// [Simulation.RunUntil]. It calls neither OnTick, OnRecord nor OnChange. See [Config.CheckCounts].
	Counts Engine = "counts"
)

// A Condition is a property of the whole population at which a run can stop.
type Condition string

const (
	// Silent holds when no two agents could change each other, and no message in flight would
	// change a state. It needs an agent.Silencer.
	Silent Condition = "silent"
	// Consensus holds when there are agents and all have the same output.
	Consensus Condition = "consensus"
	// Converged holds when there are agents and all outputs are in Config.Band.
	Converged Condition = "converged"
	// Done holds when there are agents and the protocol, which must be an agent.Finisher, says so.
	Done Condition = "done"
)

// An Ending says why a run cannot go on.
type Ending uint8

const (
	// Running means that it can.
	Running = Ending(engine.Running)
	// Stopped means that Config.Until holds.
	Stopped = Ending(engine.Stopped)
	// Exhausted means that the sampler has no more pairs.
	Exhausted = Ending(engine.Exhausted)
	// HistoryEnded means that a replay has come to the end of its history.
	HistoryEnded = Ending(engine.HistoryEnded)
	// Violated means that one of Config.Always does not hold, or cannot be judged.
	Violated = Ending(engine.Violated)
)
