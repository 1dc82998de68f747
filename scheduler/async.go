package scheduler

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"time"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/internal/async"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/history"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

// AsyncOptions tune the [Async] engine. A zero field has its default.
type AsyncOptions struct {
	// InFlight is the most exchanges that are open at once. At 1 there are no races, and the run is
	// that of the other engines. It defaults to [DefaultInFlight], whose limit is 4096 with Hosts.
	InFlight int
	// Inbox is how many exchanges an agent has room for at a time. It defaults to [DefaultInbox].
	Inbox int
	// Unit is the wall-clock length of a unit of parallel time. By default the run is as fast as its agents.
	Unit time.Duration
	// Timeout is how long an initiator waits for an answer. It defaults to [DefaultTimeout].
	Timeout time.Duration
	// NoHandshake lets the agents of a two-way protocol take part in several exchanges at once.
	NoHandshake bool
	// History, if set, gets all that is needed to replay the run, in pieces as the run goes. It is
	// whole up to the last [Simulation.Settle]. A restored run goes on where it was at the checkpoint.
	History io.Writer
	// Replay, if set, makes the run a replay of such a history, on the caller's goroutine. All
	// else but these options must be as in the run. It fails at the first transition that turns out
	// otherwise, and ends with [HistoryEnded] unless the run had ended by itself.
	Replay io.Reader
	// Hosts, if set, hold the agents in place of this process.
	Hosts Hosts

	// Virtual runs the agents on a virtual clock, on the caller's goroutine. The seed then gives the whole
	// run, races and all. Unit defaults to a second and InFlight to no limit, and there is no History.
	Virtual bool
	// Network, if set, carries each request, answer and commit, on either clock. With a Unit
	// too, InFlight defaults to no limit.
	Network network.Network
	// InOrder keeps a message on the Network from overtaking an earlier one between the same two agents.
	InOrder bool
	// Delivery, if set, picks what happens next on the virtual clock, in place of the
	// Network. InFlight then defaults to 256, and the run cannot be saved.
	Delivery delivery.Scheduler
	// OnStep, if set, is told of each step under Delivery before it is taken. An exchange
	// that begins is a Meet, so the steps make a delivery.Schedule.
	OnStep func(delivery.Step)
}

func (o *AsyncOptions) forEngine() async.Options {
	h := &o.Hosts
	return async.Options{
		InFlight: o.InFlight, Inbox: o.Inbox, Unit: o.Unit, Timeout: o.Timeout, NoHandshake: o.NoHandshake, History: o.History, Replay: o.Replay,
		Hosts:   async.Hosts{Link: h.Link, Count: h.Count, Patience: h.Patience, OnWait: h.OnWait, OnHost: h.OnHost, Interrupt: h.Interrupt},
		Virtual: o.Virtual, Network: o.Network, InOrder: o.InOrder, Delivery: o.Delivery, OnStep: o.OnStep,
	}
}

// ErrHistory marks the error of a run that cannot begin with the given History or Replay.
var ErrHistory = history.ErrUnusable

// The defaults of [AsyncOptions].
const (
	DefaultInbox   = 8
	DefaultTimeout = time.Second
)

// DefaultInFlight returns the default of AsyncOptions.InFlight for a run that starts with so many
// agents. About one agent in eight is then in an exchange, up to what keeps a few cores busy.
func DefaultInFlight(agents int) int { return min(max(agents/16, 2), 128) }

func completeAsync(o *AsyncOptions, agents int) error {
	if min(o.InFlight, o.Inbox) < 0 || min(o.Unit, o.Timeout) < 0 {
		return errors.New("the options of the async engine must not be negative")
	}
	if o.Virtual {
		o.Unit = cmp.Or(o.Unit, time.Second)
	}
	if o.Delivery != nil { // each step lists all that is under way
		o.InFlight = cmp.Or(o.InFlight, 256)
	}
	if o.Virtual || o.Network != nil && o.Unit > 0 {
		o.InFlight = cmp.Or(o.InFlight, math.MaxInt32)
	}
	if o.Hosts.Count > 0 { // the exchanges must fill packets, and the time that those take
		o.InFlight = cmp.Or(o.InFlight, min(max(agents/16, 2), 4096))
	}
	o.InFlight, o.Inbox, o.Timeout = cmp.Or(o.InFlight, DefaultInFlight(agents)), cmp.Or(o.Inbox, DefaultInbox), cmp.Or(o.Timeout, DefaultTimeout)
	return completeHosts(&o.Hosts)
}

// A freeEngine is one whose exchanges stay open when it pauses.
type freeEngine interface {
	Settle(afterSnapshot bool) error
	Exchanges() *observe.Exchanges
	AwaitChurn(ctx context.Context) (bool, error)
	Churn(pop engine.Population)
}

// Settle lets the open exchanges of the [Async] engine end, and completes its history up to now.
// Call it before the last snapshot of a run that is driven by [Simulation.RunUntil]. On the other
// engines it does nothing, nor on the virtual clock, where a run may be saved or end with exchanges open.
func (s *Simulation) Settle() (err error) {
	free, ok := s.engine.(freeEngine)
	if !ok {
		return nil
	}
	defer func() { s.failure = cmp.Or(s.failure, err) }()
	defer s.blame(&err)
	err = free.Settle(s.lastSnapshot == s.Now())
	return cmp.Or(s.conditionFailure(), exported(err))
}

// Exchanges accounts for the interactions of the [Async] engine. It is nil on the others.
func (s *Simulation) Exchanges() *observe.Exchanges {
	if free, ok := s.engine.(freeEngine); ok {
		return free.Exchanges()
	}
	return nil
}

// earlierExchanges accounts for those that a run had on the async engine before it changed to another.
func (s *Simulation) earlierExchanges() *async.Accounts {
	if s.earlier == nil {
		return &async.Accounts{}
	}
	return (*async.Accounts)(&s.earlier.Counts)
}

// applyChurn makes the agents of hosts that were lost leave, and those of hosts that are back rejoin. It also
// takes the steps of a delivery scheduler that change the population.
func (s *Simulation) applyChurn(ctx context.Context, now parallel.Time) error {
	free, ok := s.engine.(freeEngine)
	if !ok {
		return nil
	}
	changed, err := free.AwaitChurn(ctx)
	if !changed || err != nil {
		return err
	}
	pop := s.engine.Population()
	before := s.engine.Totals()
	free.Churn(pop)
	if after := s.engine.Totals(); after.Turnover == before.Turnover && after.Overwrites == before.Overwrites {
		return nil
	}
	s.judgeEvents()
	return cmp.Or(s.adversaries.Notice(now, pop), s.engine.CheckStop())
}
