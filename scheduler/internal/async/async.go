// Package async is the engine whose agents run free.
//
// The scheduler takes its turns as in any engine, but only begins each exchange. The agents of
// package peers carry it out among themselves and announce the result. A [ledger] keeps what they
// have announced, for snapshots and adversaries. In a live run the announcements come from the
// agents and go into a history, and in a replay they come from that history.
package async

import (
	"cmp"
	"context"
	"encoding/gob"
	"io"
	"slices"
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/turns"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

// Options are documented as scheduler.AsyncOptions. The engine needs every default filled in.
type Options struct {
	InFlight, Inbox int
	Unit, Timeout   time.Duration
	NoHandshake     bool
	History         io.Writer
	Replay          io.Reader
	Hosts           Hosts
	Virtual         bool
	Network         network.Network
	InOrder         bool
	Delivery        delivery.Scheduler
	OnStep          func(delivery.Step)
}

// A driver is where announcements come from: live agents, or a history.
type driver interface {
	// collect takes in the announcements of a new point. A live run waits until done reports true.
	collect(done func() bool)
	// drain is collect until no exchange is open.
	drain()
	// endHandshakes ends those of the agent in a slot, at a new point if it has any.
	endHandshakes(slot int32)
	// nextPause returns the time up to which the loop may run now. It is after the present, and
	// no later than the given one. After running there, the engine calls paused.
	nextPause(ctx context.Context, latest parallel.Time) parallel.Time
	paused()
	settle(afterSnapshot bool)
	// hasChurn reports whether hosts have come or gone, or a delivery scheduler has picked churn. At the next event or pause, churn applies that.
	hasChurn() bool
	churn(pop engine.Population)
	warnings() []string
}

// Engine implements engine.Engine and turns.Runner.
type Engine struct {
	*turns.Base
	ledger *ledger
	driver driver
	// The driver is one of these two, and the other is nil.
	live   *live
	replay *replay
	// picked wraps live under a delivery scheduler, and is nil otherwise.
	picked *picked
	// hasRoom reports whether another exchange may begin. A replay needs none.
	hasRoom func() bool
}

// New returns the engine. It takes over the start's slices.
func New(setup turns.Setup, start engine.Start, options Options) (*Engine, error) {
	if setup.Until != nil {
		setup.Watch = setup.Until.Watch()
	}
	e := &Engine{ledger: newLedger(setup, start)}
	e.Base = turns.NewBase(setup, start, e, agents{e.ledger, e})
	e.ledger.attach(e.Base, start.Saved)
	if setup.Judge != nil {
		setup.Judge.Ahead = e.ledger.eachUncounted
	}
	e.ledger.sites, _ = options.Network.(*network.Sites)
	e.SetRecording(true)
	var err error
	if options.Replay != nil {
		e.replay, err = newReplay(e.ledger, options.Replay, start.Saved)
		e.driver = e.replay
	} else {
		e.live, err = newLive(e.ledger, setup, options, start.Saved)
		e.driver = e.live
		e.hasRoom = e.live.hasRoom
	}
	if err == nil && options.Delivery != nil {
		e.picked = newPicked(e.live, setup.Seed, options)
		e.driver, e.hasRoom = e.picked, func() bool { return true }
	} else if options.Virtual {
		e.Timed = e
	}
	return e, err
}

// agents is the population for adversaries. They see the ledger, and their changes go to the
// agents too, without waiting for any exchange.
type agents struct {
	*ledger
	engine *Engine
}

func (a agents) Join(id agent.ID, s state.Ref) {
	a.states.Append(s)
	if live := a.engine.live; live != nil {
		live.join(id, s)
	}
}

func (a agents) Leave(slot int) {
	a.states.Remove(slot)
	if live := a.engine.live; live != nil {
		live.leave(slot)
	}
}

func (a agents) Set(slot int, s state.Ref) {
	a.states.Set(slot, s)
	if live := a.engine.live; live != nil {
		live.overwrite(slot, s)
	}
}

func (a agents) State(slot int) state.Ref { return a.states.At(slot) }
func (a agents) States() state.List       { return a.states }
func (a agents) Buffers() state.List      { return a.buffers }

// Elapse implements turns.Timed.
func (e *Engine) Elapse(t parallel.Time) parallel.Time { return e.live.elapse(t) }

// AskInVain implements turns.Timed.
func (e *Engine) AskInVain(request step.Step) {
	x := e.ledger.begin([]step.Step{request})
	h := machine.Header{Exchange: x.number, Coins: request.CoinsNumber(), Mode: e.live.modeOf(1), InVain: true}
	e.live.clock.IntroduceTo(request.Target, request.PeerID, &h)
	e.collect(e.hasRoom)
}

// Advance implements engine.Engine. It leaves exchanges open.
func (e *Engine) Advance(ctx context.Context, pause, nextEvent parallel.Time) error {
	e.updateWire()
	if e.picked != nil {
		e.picked.advance(ctx, min(pause, nextEvent), nextEvent)
	} else {
		e.advance(ctx, min(pause, nextEvent), nextEvent)
	}
	if e.Now() == pause || !e.Running() {
		return e.Failure()
	}
	return cmp.Or(e.Failure(), ctx.Err())
}

func (e *Engine) advance(ctx context.Context, end, nextEvent parallel.Time) {
	for e.Running() && e.Now() < end {
		e.applyDeferred()
		if e.Roster().Len() < 2 { // there will be no turn at which to take in the last announcements
			e.Drain()
		}
		e.Run(context.WithoutCancel(ctx), e.driver.nextPause(ctx, end), nextEvent)
		e.driver.paused()
		if ctx.Err() != nil || e.driver.hasChurn() {
			return
		}
	}
}

// applyDeferred is called before a run goes on from a time. A replay then applies what the run took in
// after its snapshot of that time, as it does for a checkpoint.
func (e *Engine) applyDeferred() {
	if e.replay != nil {
		e.replay.applyDeferred()
	}
}

// Population implements engine.Engine.
func (e *Engine) Population() engine.Population {
	e.applyDeferred()
	e.updateWire()
	return population{e.Base.Population(), e}
}

func (e *Engine) updateWire() {
	if e.live != nil && e.live.wire != nil {
		e.live.updateWire()
	}
}

// AwaitChurn reports whether hosts have come or gone. If all have gone, it waits for one.
func (e *Engine) AwaitChurn(ctx context.Context) (bool, error) {
	if !e.driver.hasChurn() {
		return false, nil
	}
	if e.live == nil || e.live.spread == nil {
		return true, nil
	}
	return true, e.live.spread.awaitAnyHost(ctx)
}

// Churn makes the agents of those hosts leave or rejoin.
func (e *Engine) Churn(pop engine.Population) { e.driver.churn(pop) }

// Meet implements turns.Runner. It runs one turn.
func (e *Engine) Meet(pairs []agent.Pair) int {
	if e.live != nil {
		e.live.expect(pairs)
	}
	if batch := e.Send(pairs[:1]); batch != nil {
		e.Deliver(batch)
	}
	return 1
}

// Deliver implements turns.Runner. It begins an exchange for each message of a batch.
func (e *Engine) Deliver(batch *step.Batch) {
	for steps := batch.Steps(); len(steps) > 0 && e.Running(); {
		own := stepsOfFirstMessage(steps)
		steps = steps[len(own):]
		if own[0].Kind == step.Lose {
			e.ledger.reportLost(&own[0])
			continue
		}
		if !e.ledger.carriesItsStates(own) {
			e.collect(func() bool { return e.ledger.carriesItsStates(own) })
		}
		x := e.ledger.begin(own)
		if e.picked != nil {
			e.picked.beginning(x)
		}
		if e.live != nil {
			e.live.begin(x)
		}
		e.collect(e.hasRoom)
	}
}

// stepsOfFirstMessage returns the first step, and the next if that is its other half.
func stepsOfFirstMessage(steps []step.Step) []step.Step {
	first := &steps[0]
	if len(steps) > 1 && first.Kind == step.Initiate && steps[1].Kind == step.Respond && steps[1].Turn == first.Turn && steps[1].Duplicate == first.Duplicate {
		return steps[:2]
	}
	return steps[:1]
}

func (e *Engine) collect(done func() bool) {
	e.ledger.point++
	e.driver.collect(done)
}

// Wait implements turns.Runner. It does nothing, since nobody waits for open exchanges.
func (e *Engine) Wait() {}

// Drain implements turns.Runner.
func (e *Engine) Drain() {
	if e.ledger.open > 0 {
		e.ledger.point++
		e.driver.drain()
	}
}

// Settle lets the open exchanges end, and completes the history up to now.
func (e *Engine) Settle(afterSnapshot bool) error {
	e.driver.settle(afterSnapshot)
	return e.Failure()
}

// Totals implements engine.Engine.
func (e *Engine) Totals() engine.Totals {
	totals := e.Base.Totals()
	e.ledger.counts.Correct(&totals.Messages)
	return totals
}

// Exchanges accounts for every exchange so far.
func (e *Engine) Exchanges() *observe.Exchanges {
	all := e.ledger.counts.with(e.Network().Counts())
	if e.live != nil {
		e.live.complete(all)
	}
	if e.picked != nil { // its messages have no times
		all.Latency = nil
	}
	return all
}

// Warnings returns what the engine has to tell the user.
func (e *Engine) Warnings() []string {
	return slices.Concat(e.ledger.counts.Warnings(), e.ledger.losses.Warnings(), e.driver.warnings())
}

// Save implements engine.Engine. On the wall clock the engine must be settled.
func (e *Engine) Save(h *codec.Checkpoint, enc *gob.Encoder) error {
	h.Async = &codec.Async{}
	e.ledger.save(h.Async)
	if e.live != nil {
		if err := e.live.save(h.Async); err != nil {
			return err
		}
	}
	return e.Base.Save(h, enc)
}

// Close implements engine.Engine.
func (e *Engine) Close() {
	if e.live != nil {
		e.live.agents.Close()
	}
}
