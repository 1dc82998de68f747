package lockstep

import (
	"errors"
	"slices"

	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// checkStop ends the run if its stop condition holds.
func (e *lockstep[S]) checkStop() {
	if e.Watch == nil || !e.running() || !e.Watch.Holds() {
		return
	}
	if !e.Watch.IncludesMessages() || !e.network.Any(e.wouldChange) {
		e.ending = engine.Stopped
	}
}

// wouldChange reports whether the step of a message would change its agent if it were applied now.
// A message's coins are settled when it is sent, so the answer is certain.
func (e *lockstep[S]) wouldChange(s step.Step) (changes bool) {
	defer func() {
		if recover() != nil {
			changes = true // the run goes on until the message arrives, and fails there
		}
	}()
	before, buffers := e.agents.State(int(s.Target)), e.agents.Buffers()
	seen := *step.At(s.Peer, nil, &buffers)
	var after S
	if s.Kind == step.Respond {
		after, _ = e.Abilities.TwoWay.Respond(seen, before, s.Coins(e.coins))
	} else {
		after, _ = e.Abilities.Protocol.Interact(before, seen, s.Coins(e.coins))
	}
	return after != before
}

// safeTurns returns how many of the turns that were drawn may run together. Under a stop condition,
// those after the stop have to be undone. That is possible for the agents' states, but not for
// what the faults have drawn or for the messages in flight.
//
// The condition may hold already, if the last message in flight has arrived since the last turn.
// The next turn is then the last, whether it changes anything or not.
func (e *lockstep[S]) safeTurns(drawn int) int {
	if e.Watch != nil && (!e.network.Perfect() || e.Watch.Holds()) {
		return 1
	}
	return drawn
}

// follow shows an effect to the stop condition, and reports whether it changed a state.
func (e *lockstep[S]) follow(effect *step.Effect[S]) bool {
	if effect.After == effect.Before {
		return false
	}
	e.Watch.Change(effect.Before, effect.After)
	return true
}

// findStop follows the effects of several turns on a perfect network, up to the first turn after
// which the stop condition holds. It returns how many effects that took, or 0 if there is none.
func (e *lockstep[S]) findStop(effects []step.Effect[S]) int {
	changed := false
	for i := range effects {
		changed = e.follow(&effects[i]) || changed
		if changed && !effects[i].FirstHalf {
			if e.Watch.Holds() {
				return i + 1
			}
			changed = false
		}
	}
	return 0
}

// publishUntilStop is publish for several turns on a perfect network. It undoes the turns after
// the stop, together with any panic among them, and returns the number of turns that remain.
func (e *lockstep[S]) publishUntilStop(effects []step.Effect[S], err error, turns int) int {
	sound := effects
	if p, ok := errors.AsType[*step.Panic](err); ok {
		if i := slices.IndexFunc(effects, func(effect step.Effect[S]) bool { return effect.Turn >= p.Interaction }); i >= 0 {
			sound = effects[:i]
		}
	}
	kept := e.findStop(sound)
	if kept == 0 {
		e.fail(err)
		e.report(sound)
		return turns
	}
	e.undo(effects[kept:])
	e.report(effects[:kept])
	remaining := int(effects[kept-1].Turn - e.clock.Turns())
	e.network.Retract(turns - remaining)
	return remaining
}

func (e *lockstep[S]) undo(effects []step.Effect[S]) {
	for _, effect := range slices.Backward(effects) {
		if effect.After != effect.Before {
			slot, _ := e.roster.Slot(effect.TargetID)
			e.agents.Set(int(slot), effect.Before)
		}
	}
}
