package turns

import (
	"github.com/popemu/popemu/agent/parallel"
)

// passTime moves on to a time before which there is no turn, unless the run ends first.
func (l *Loop) passTime(to, nextEvent parallel.Time) {
	if to > l.clock.Now() && to < nextEvent && l.roster.Len() > 1 && l.due(nextEvent) > 0 && l.samplerRunsOut(to) {
		l.Exhaust()
		return
	}
	// The stop condition is checked after each turn. With no turns, each arrival takes their place.
	for l.roster.Len() < 2 && l.Running() && l.network.ArrivesBy(to) {
		l.deliver(l.network.NextArrival())
		l.checkStop()
	}
	if l.Running() {
		l.deliver(to)
	}
	if l.Running() {
		l.clock.MoveTo(to, l.roster.Len())
	}
}

// samplerRunsOut reports whether the next turn will have no pair. The run is about to pause before that turn,
// and no event comes first. Messages are delivered and the sampler looks as in runTurns, but only up to the pause.
func (l *Loop) samplerRunsOut(pause parallel.Time) bool {
	if l.pairs.MustLook() {
		l.deliver(pause)
		if l.network.ArrivesBy(l.NextTurn()) {
			return false
		}
		if l.pairs.DrawsAhead() {
			l.look()
		}
	}
	return l.failure == nil && l.pairs.Exhausted(l.roster.Len())
}
