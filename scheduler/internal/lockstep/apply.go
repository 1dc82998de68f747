package lockstep

import (
	"cmp"
	"errors"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/step"
)

func (e *lockstep) Meet(pairs []agent.Pair) int {
	count := e.safeTurns(pairs)
	batch := e.Send(pairs[:count])
	if batch == nil {
		return count
	}
	last := e.apply(batch, count > 1)
	if last == 0 || count == 1 {
		return count
	}
	kept := int(last - e.Turns())
	e.Network().Retract(count - kept)
	return kept
}

func (e *lockstep) Deliver(batch *step.Batch) { e.apply(batch, false) }

// Drain does nothing, since no interaction is ever half done.
func (e *lockstep) Drain() {}

// apply hands a batch to the agents, and its effects to the conditions and the callbacks. If the run ends
// within the batch, it undoes the rest, together with any panic in that. It then returns the last turn, and
// else 0. The stop condition is looked for only if findStop is set.
func (e *lockstep) apply(batch *step.Batch, findStop bool) (last uint64) {
	e.journal.All = e.Reporter().WantsEffects() || e.watch != nil || e.judge != nil && (!e.journal.Meetings || len(batch.Pairs()) == 0)
	err := e.agents.Apply(batch)
	if err == nil && (e.watch != nil || e.witnessed != nil || e.judge != nil) { // they must put nothing off
		err = e.agents.Wait()
	}

	effects := e.journal.Take()
	if e.watch != nil || e.judge != nil {
		effects = e.undoFromPanic(effects, err)
	} else if err != nil {
		effects = nil
	}
	if e.watch != nil {
		effects, last = e.follow(effects, findStop)
	}
	if e.judge != nil {
		var broken uint64
		effects, broken = e.judgeBatch(batch, effects)
		last = cmp.Or(broken, last)
	}
	if last == 0 {
		e.Fail(err)
	}
	e.report(effects)
	return last
}

// undoFromPanic undoes the effects of the turn in which the protocol panicked, and of later ones. It returns the others.
func (e *lockstep) undoFromPanic(effects []step.Effect, err error) []step.Effect {
	p, panicked := errors.AsType[*step.PanicError](err)
	if !panicked {
		return effects
	}
	if i := slices.IndexFunc(effects, func(effect step.Effect) bool { return effect.Turn >= p.Interaction }); i >= 0 {
		return e.undoFrom(effects, i)
	}
	return effects
}

// undoFrom undoes the effects from an index on, and returns those before it.
func (e *lockstep) undoFrom(effects []step.Effect, index int) []step.Effect {
	for _, effect := range slices.Backward(effects[index:]) {
		if e.journal.All && e.changes(&effect) {
			slot, _ := e.Roster().Slot(effect.TargetID)
			e.agents.Set(int(slot), effect.Before)
		}
	}
	return effects[:index]
}

func (e *lockstep) changes(effect *step.Effect) bool {
	return !e.protocol.Equal(effect.After, effect.Before)
}

// Wait applies the steps that were put off. There are none under a condition.
func (e *lockstep) Wait() {
	err := e.agents.Wait()
	effects := e.journal.Take()
	if e.Fail(err); err == nil {
		e.report(effects)
	}
}

func (e *lockstep) report(effects []step.Effect) {
	for i := range effects {
		e.Reporter().Report(&effects[i])
	}
}
