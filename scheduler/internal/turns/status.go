package turns

import (
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/transit"
)

// Now returns the time.
func (l *Loop) Now() parallel.Time { return l.clock.Now() }

// Turns returns the number of turns so far.
func (l *Loop) Turns() uint64 { return l.clock.Turns() }

// NextTurn returns the time of the next turn. There must be two agents or more.
func (l *Loop) NextTurn() parallel.Time { return l.TimeOfTurn(1) }

// TimeOfTurn is NextTurn for the k-th turn from now.
func (l *Loop) TimeOfTurn(k int) parallel.Time { return l.clock.TimeOf(k, l.roster.Len()) }

func (l *Loop) due(t parallel.Time) uint64 { return l.clock.Due(t, l.roster.Len()) }

// Roster returns the agents that are present.
func (l *Loop) Roster() *step.Roster { return l.roster }

// Network returns the messages in flight.
func (l *Loop) Network() *transit.Network { return l.network }

// Running reports whether the run has neither ended nor failed.
func (l *Loop) Running() bool { return !l.Halted() && l.ending == engine.Running }

// Halted reports whether the run has failed or has broken a condition. Nothing may change after that, not
// even by an exchange that is under way.
func (l *Loop) Halted() bool { return l.failure != nil || l.judge.Ended() }

// Fail ends the run with an error, unless that is nil or the run has failed already.
func (l *Loop) Fail(err error) {
	if err != nil && l.failure == nil {
		l.failure = err
	}
}

// End ends the run for a reason of the engine's own.
func (l *Loop) End(why engine.Ending) { l.ending = why }

// Failure returns the run's first error.
func (l *Loop) Failure() error { return l.failure }

// Status implements engine.Engine.
func (l *Loop) Status() engine.Status {
	status := engine.Status{Now: l.clock.Now(), Agents: l.roster.Len(), Ending: l.ending}
	if l.judge.Ended() {
		status.Ending = engine.Violated
	}
	return status
}

// CheckStop implements engine.Engine.
func (l *Loop) CheckStop() error {
	l.checkStop()
	return l.failure
}
