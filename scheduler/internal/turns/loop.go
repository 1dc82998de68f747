// Package turns is the central scheduler's loop, for the engines that hold agents one by one. It
// asks the sampler for a pair in each turn, and leaves it to a [Runner] to carry the turn out.
package turns

import (
	"context"
	"errors"
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/invariant"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/transit"
	"github.com/popemu/popemu/scheduler/sampler"
)

// A Runner carries out what a [Loop] decides. It reports errors to [Loop.Fail].
type Runner interface {
	// Meet carries out the turns of the first pairs, with the help of [Loop.Send]. It returns how
	// many: at least one, and none after one at which the stop condition holds.
	Meet(pairs []agent.Pair) int
	// Deliver carries out a batch of messages that have arrived.
	Deliver(batch *step.Batch)
	// Wait applies any steps that were put off, so that the agents' states may be looked at.
	Wait()
	// Drain lets all interactions that are under way come to their end, since the run may be over.
	Drain()
}

// A Timed runner has exchanges that take parallel time.
type Timed interface {
	// Elapse lets all happen that is due by a time. It returns the time that it has come to, which is earlier
	// only if the run has halted.
	Elapse(t parallel.Time) parallel.Time
	// AskInVain begins an exchange whose request will not arrive. The step has its target as its peer, but for the ID.
	AskInVain(request step.Step)
}

// A Loop runs turns in the order of time.
type Loop struct {
	runner Runner
	// Timed is nil unless the runner sets it.
	Timed   Timed
	pairs   *Pairs
	clock   step.Clock
	roster  *step.Roster
	network *transit.Network
	batch   *step.Batch
	output  func(slot int) float64
	state   func(slot int) []int64
	// stops reports whether the stop condition holds. It is nil if there is none.
	stops func() bool
	judge *invariant.Judge // may be nil
	rates *rates           // nil unless the loop keeps the time of some

	ending  engine.Ending
	failure error // the first error
}

// Run goes on to a time that is no later than the next event, or until the run ends or ctx is done.
func (l *Loop) Run(ctx context.Context, end, nextEvent parallel.Time) {
	l.fitRates()
	until := end
	for due := l.due(until); l.Running() && due > 0; due = l.due(until) {
		l.runTurns(due)
		if ctx.Err() != nil {
			until = l.Now() // with rates, more turns may have this time
		}
	}
	if l.Running() && (until == end || l.due(end) == 0) {
		l.passTime(end, nextEvent)
	}
}

// runTurns runs some of the turns that are due, and at least one. A turn has this order: deliver
// the messages that are due, let the sampler look, draw a pair, apply it, check the stop condition.
// Between two looks the sampler cannot see a delivery, so many pairs are drawn at once, and the
// network puts the deliveries in among them.
func (l *Loop) runTurns(due uint64) {
	if l.roster.Len() == 1 {
		l.runLoneTurn()
		return
	}
	if l.pairs.MustLook() {
		l.deliver(l.NextTurn())
		l.look()
	}
	if l.Halted() {
		return
	}
	drawn, cause := l.pairs.Draw(due, l.roster.Len())
	for len(drawn) > 0 && l.Running() {
		if l.deliversSingly() {
			if l.deliver(l.NextTurn()); !l.Running() {
				return
			}
		}
		done := l.runner.Meet(l.ofOneKind(drawn))
		l.clock.Pass(done, l.roster.Len())
		l.checkStop()
		drawn = drawn[done:]
	}
	switch {
	case cause == nil || !l.Running():
	case errors.Is(cause, sampler.ErrIdle):
		if l.deliver(l.NextTurn()); !l.Halted() {
			if departed, ok := errors.AsType[*sampler.Departed](cause); ok {
				l.sendInVain(departed)
			}
			l.clock.Pass(1, l.roster.Len())
			l.checkStop()
		}
	case errors.Is(cause, sampler.ErrExhausted):
		l.Exhaust()
	default:
		l.Fail(fmt.Errorf("the scheduler failed at interaction %d: %w", l.clock.Turns()+1, cause))
	}
}

// sendInVain carries out a turn whose responder has gone. Only a timed runner has an initiator that waits for it.
func (l *Loop) sendInVain(d *sampler.Departed) {
	if d.Initiator < 0 || int(d.Initiator) >= l.roster.Len() {
		l.Fail(fmt.Errorf("the scheduler failed at interaction %d: it gave the initiator %d among %d agents", l.clock.Turns()+1, d.Initiator, l.roster.Len()))
		return
	}
	if l.Timed == nil || l.roster.Frozen(l.roster.ID(d.Initiator)) {
		l.network.Drop()
		return
	}
	l.batch.Reset(l.clock)
	l.network.SendPastFaults(l.batch, []agent.Pair{{Initiator: d.Initiator, Responder: d.Initiator}})
	request := l.batch.Steps()[0]
	request.PeerID, request.FirstHalf = d.Responder, false
	l.Timed.AskInVain(request)
}

// deliver applies the messages that arrive by time t, which is no later than the next turn, and
// moves the clock to the last arrival.
func (l *Loop) deliver(t parallel.Time) {
	for l.network.ArrivesBy(t) && !l.judge.Ended() {
		until := t
		if l.deliversSingly() {
			until = l.network.NextArrival()
		}
		if l.elapse(until); l.judge.Ended() {
			return
		}
		l.batch.Reset(l.clock)
		last := l.network.Deliver(l.batch, until)
		l.runner.Deliver(l.batch)
		l.clock.MoveTo(last, l.roster.Len())
	}
	l.elapse(t)
}

// deliversSingly reports whether each arrival must be applied at its own time. A broken condition then ends the
// run right there, and what a timed runner has under way falls in between.
func (l *Loop) deliversSingly() bool { return l.judge != nil || l.Timed != nil }

func (l *Loop) elapse(t parallel.Time) {
	if l.Timed == nil || l.Halted() {
		return
	}
	if reached := l.Timed.Elapse(t); l.Halted() && reached > l.Now() {
		l.clock.MoveTo(reached, l.roster.Len())
	}
}

// look shows the sampler the agents.
func (l *Loop) look() {
	l.runner.Wait()
	if !l.Halted() {
		l.Fail(l.pairs.Look(l.roster.Len(), l.output, l.state))
	}
}

// checkStop ends the run if its stop condition holds, and still does once nothing is under way.
func (l *Loop) checkStop() {
	if l.stops == nil || !l.Running() || !l.stops() {
		return
	}
	l.runner.Drain()
	if l.Running() && l.stops() {
		l.ending = engine.Stopped
	}
}

// TakeTurn runs the next turn with a pair that is not the sampler's.
func (l *Loop) TakeTurn(pair agent.Pair) {
	if l.deliver(l.NextTurn()); l.Running() {
		l.runner.Meet([]agent.Pair{pair})
		l.clock.Pass(1, l.roster.Len())
		l.checkStop()
	}
}

// Exhaust ends the run for want of pairs.
func (l *Loop) Exhaust() {
	l.runner.Drain()
	l.ending = engine.Exhausted
}

// Send returns the batch of the next turns, for some pairs. It is nil if a fault has failed.
func (l *Loop) Send(pairs []agent.Pair) *step.Batch {
	if err := l.send(pairs); err != nil {
		l.Fail(err)
		return nil
	}
	return l.batch
}

func (l *Loop) send(pairs []agent.Pair) (err error) {
	defer engine.Blame(&err, "a fault", l.clock.Now())
	l.batch.Reset(l.clock)
	if l.rates != nil && l.rates.areSingle {
		l.network.SendPastFaults(l.batch, pairs)
		return nil
	}
	return l.network.Send(l.batch, pairs)
}
