package lockstep

import (
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/engine"
)

// passTime moves on to a time before which there is no turn, unless the run ends first.
func (e *lockstep[S]) passTime(to, nextEvent parallel.Time) {
	if to > e.clock.Now() && to < nextEvent && e.due(nextEvent) > 0 && e.samplerRunsOut(to) {
		e.ending = engine.Exhausted
		return
	}
	// The stop condition is checked after each turn. With no turns, each arrival takes their place.
	for e.roster.Len() < 2 && e.running() && e.network.ArrivesBy(to) {
		e.deliver(e.network.NextArrival())
		e.checkStop()
	}
	if e.running() {
		e.deliver(to)
		e.clock.MoveTo(to, e.roster.Len())
	}
}

// samplerRunsOut reports, at a pause between two turns with no event between them, whether the
// second will have no pair. It takes the steps of runTurns, as far as they come before the pause.
func (e *lockstep[S]) samplerRunsOut(pause parallel.Time) bool {
	if e.Pairs.MustLook() {
		e.deliver(pause)
		if e.network.ArrivesBy(e.nextTurn()) {
			return false
		}
		if e.Pairs.DrawsAhead() {
			e.look()
		}
	}
	return e.failure == nil && e.Pairs.Exhausted(e.roster.Len())
}
