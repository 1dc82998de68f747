package lockstep

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// interact runs the turns of some pairs: all of them, unless the stop condition comes to hold.
func (e *lockstep[S]) interact(pairs []agent.Pair) {
	e.fail(e.send(pairs))
	if e.failure != nil {
		return
	}
	err := e.apply()
	turns := len(pairs)
	if e.Watch != nil && turns > 1 {
		turns = e.publishUntilStop(e.journal.Take(), err, turns)
	} else {
		e.publish(e.journal.Take(), err)
	}
	e.clock.Pass(turns, e.roster.Len())
}

// send makes the batch of some pairs.
func (e *lockstep[S]) send(pairs []agent.Pair) (err error) {
	defer engine.Blame(&err, "a fault", e.clock.Now())
	e.batch.Reset(e.clock)
	return e.network.Send(e.batch, pairs)
}

// deliver applies the messages that arrive by time t, which is no later than the next turn, and
// moves the clock to the last arrival.
func (e *lockstep[S]) deliver(t parallel.Time) {
	if !e.network.ArrivesBy(t) {
		return
	}
	e.batch.Reset(e.clock)
	last := e.network.Deliver(e.batch, t)
	err := e.apply()
	e.publish(e.journal.Take(), err)
	e.clock.MoveTo(last, e.roster.Len())
}

// apply hands the batch to the agents. Under a stop condition they may put nothing off.
func (e *lockstep[S]) apply() error {
	if err := e.agents.Apply(e.batch); err != nil || e.Watch == nil {
		return err
	}
	return e.agents.Wait()
}

// wait returns when all steps so far have been applied and reported.
func (e *lockstep[S]) wait() {
	err := e.agents.Wait()
	e.publish(e.journal.Take(), err)
}

// publish passes effects to the stop condition and the callbacks, unless applying them failed.
func (e *lockstep[S]) publish(effects []step.Effect[S], err error) {
	if err != nil {
		e.fail(err)
		return
	}
	for i := 0; e.Watch != nil && i < len(effects); i++ {
		e.follow(&effects[i])
	}
	e.report(effects)
}

func (e *lockstep[S]) report(effects []step.Effect[S]) {
	for i := range effects {
		e.reporter.Report(&effects[i])
	}
}
