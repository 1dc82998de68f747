package lockstep

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// safeTurns returns how many of the turns that were drawn may run together. Witnesses tell in advance
// up to which turn the run cannot stop. Any other watch, like the judge, finds the end afterwards, and the turns after
// it have to be undone. That is possible for the agents' states, but not for what the faults have
// drawn or for the messages in flight.
//
// The condition may hold already, if the last message in flight has arrived since the last turn.
// The next turn is then the last, whether it changes anything or not.
func (e *lockstep) safeTurns(drawn []agent.Pair) int {
	switch {
	case (e.watch != nil || e.judge != nil) && !e.Network().Perfect(), e.watch != nil && e.watch.Holds():
		return 1
	case e.witnessed == nil:
		return len(drawn)
	case !e.Network().Immediate() || e.witnessed.Holds():
		return 1
	}
	return e.witnessed.SafeTurns(drawn)
}

// follow shows effects to the stop condition. If findStop is set, it undoes those after the first turn
// after which that holds. It returns the others, and that turn or 0.
func (e *lockstep) follow(effects []step.Effect, findStop bool) (kept []step.Effect, last uint64) {
	changed := false
	for i := range effects {
		effect := &effects[i]
		if e.changes(effect) {
			e.watch.Change(effect.Before, effect.After)
			changed = true
		}
		if findStop && changed && !effect.FirstHalf {
			if e.watch.Holds() {
				return e.undoFrom(effects, i+1), effect.Turn
			}
			changed = false
		}
	}
	return effects, 0
}
