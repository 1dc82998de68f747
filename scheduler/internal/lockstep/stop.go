package lockstep

import (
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
	seen, after := *step.At(s.Peer, nil, &buffers), before
	if s.Kind == step.Respond {
		after, _ = e.Abilities.TwoWay.Respond(seen, before, s.Coins(e.coins))
	} else {
		after, _ = e.Abilities.Protocol.Interact(before, seen, s.Coins(e.coins))
	}
	return after != before
}

// safeTurns returns how many of the turns that are due may run together. Under a stop condition,
// those after the stop have to be undone. That is possible for the agents' states, but not for
// what the faults have drawn or for the messages in flight.
func (e *lockstep[S]) safeTurns(due uint64) uint64 {
	if e.Watch != nil && !e.network.Perfect() {
		return 1
	}
	return due
}

// follow shows an effect to the stop condition, and reports whether it changed a state.
func (e *lockstep[S]) follow(effect *step.Effect[S]) bool {
	if effect.After == effect.Before {
		return false
	}
	e.Watch.Change(effect.Before, effect.After)
	return true
}

// undoAfterStop follows the effects of some turns on a perfect network. If the stop condition
// holds after one of those turns, it undoes the later ones. It returns the effects and the number
// of turns that remain.
func (e *lockstep[S]) undoAfterStop(effects []step.Effect[S], turns int) ([]step.Effect[S], int) {
	changed := false
	for i := range effects {
		effect := &effects[i]
		changed = e.follow(effect) || changed
		if !changed || effect.FirstHalf {
			continue
		}
		changed = false
		if e.Watch.Holds() {
			kept := int(effect.Turn - e.clock.Turns())
			e.undo(effects[i+1:])
			e.network.Retract(turns - kept)
			return effects[:i+1], kept
		}
	}
	return effects, turns
}

func (e *lockstep[S]) undo(effects []step.Effect[S]) {
	for _, effect := range slices.Backward(effects) {
		if effect.After != effect.Before {
			slot, _ := e.roster.Slot(effect.TargetID)
			e.agents.Set(int(slot), effect.Before)
		}
	}
}
