package lockstep

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/step"
)

func (e *lockstep) Meet(pairs []agent.Pair) int {
	count := e.safeTurns(pairs)
	batch := e.Send(pairs[:count])
	if batch == nil {
		return count
	}
	err := e.apply(batch)
	if e.watch != nil && count > 1 {
		return e.publishUntilStop(e.journal.Take(), err, count)
	}
	e.publish(e.journal.Take(), err)
	return count
}

func (e *lockstep) Deliver(batch *step.Batch) {
	err := e.apply(batch)
	e.publish(e.journal.Take(), err)
}

// Drain does nothing, since no interaction is ever half done.
func (e *lockstep) Drain() {}

// apply hands a batch to the agents. Under a stop condition they may put nothing off.
func (e *lockstep) apply(batch *step.Batch) error {
	if err := e.agents.Apply(batch); err != nil || e.watch == nil && e.witnessed == nil {
		return err
	}
	return e.agents.Wait()
}

func (e *lockstep) Wait() {
	err := e.agents.Wait()
	e.publish(e.journal.Take(), err)
}

// publish passes effects to the stop condition and the callbacks, unless applying them failed.
func (e *lockstep) publish(effects []step.Effect, err error) {
	if err != nil {
		e.Fail(err)
		return
	}
	for i := 0; e.watch != nil && i < len(effects); i++ {
		e.follow(&effects[i])
	}
	e.report(effects)
}

func (e *lockstep) report(effects []step.Effect) {
	for i := range effects {
		e.Reporter().Report(&effects[i])
	}
}
