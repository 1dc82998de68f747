package lockstep

import (
	"errors"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// safeTurns returns how many of the turns that were drawn may run together. Witnesses tell in advance
// up to which turn the run cannot stop. Any other watch finds the stop afterwards, and the turns after
// it have to be undone. That is possible for the agents' states, but not for what the faults have
// drawn or for the messages in flight.
//
// The condition may hold already, if the last message in flight has arrived since the last turn.
// The next turn is then the last, whether it changes anything or not.
func (e *lockstep) safeTurns(drawn []agent.Pair) int {
	switch {
	case e.watch != nil && (!e.Network().Perfect() || e.watch.Holds()):
		return 1
	case e.witnessed == nil:
		return len(drawn)
	case !e.Network().Immediate() || e.witnessed.Holds():
		return 1
	}
	return e.witnessed.SafeTurns(drawn)
}

// follow shows an effect to the stop condition, and reports whether it changed a state.
func (e *lockstep) follow(effect *step.Effect) bool {
	if e.protocol.Equal(effect.After, effect.Before) {
		return false
	}
	e.watch.Change(effect.Before, effect.After)
	return true
}

// findStop follows the effects of several turns on a perfect network, up to the first turn after
// which the stop condition holds. It returns how many effects that took, or 0 if there is none.
func (e *lockstep) findStop(effects []step.Effect) int {
	changed := false
	for i := range effects {
		changed = e.follow(&effects[i]) || changed
		if changed && !effects[i].FirstHalf {
			if e.watch.Holds() {
				return i + 1
			}
			changed = false
		}
	}
	return 0
}

// publishUntilStop is publish for several turns on a perfect network. It undoes the turns after
// the stop, together with any panic among them, and returns the number of turns that remain.
func (e *lockstep) publishUntilStop(effects []step.Effect, err error, turns int) int {
	sound := effects
	if p, ok := errors.AsType[*step.PanicError](err); ok {
		if i := slices.IndexFunc(effects, func(effect step.Effect) bool { return effect.Turn >= p.Interaction }); i >= 0 {
			sound = effects[:i]
		}
	}
	kept := e.findStop(sound)
	if kept == 0 {
		e.Fail(err)
		e.report(sound)
		return turns
	}
	e.undo(effects[kept:])
	e.report(effects[:kept])
	remaining := int(effects[kept-1].Turn - e.Turns())
	e.Network().Retract(turns - remaining)
	return remaining
}

func (e *lockstep) undo(effects []step.Effect) {
	for _, effect := range slices.Backward(effects) {
		if !e.protocol.Equal(effect.After, effect.Before) {
			slot, _ := e.Roster().Slot(effect.TargetID)
			e.agents.Set(int(slot), effect.Before)
		}
	}
}
