package run

import (
	"io"

	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler"
)

// Replay is [Begin] for a run that follows a history. The plan must be that of the run which
// wrote it. A replay keeps no checkpoints, and no history of its own.
func Replay(plan *scenario.Plan, history io.Reader, options Options) (*Run, error) {
	plan.Config.Engine, plan.Config.Async.Replay, plan.History = scheduler.Async, history, false
	options.CheckpointEvery = 0
	return Begin(plan, options)
}

func (m *measurement) isReplay() bool { return m.plan.Config.Async.Replay != nil }

// engineName returns what a summary calls the engine.
func (m *measurement) engineName() string {
	if m.isReplay() {
		return "replay"
	}
	return string(m.plan.Config.Engine)
}

// A writerFunc is a function that serves as an io.Writer.
type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(b []byte) (int, error) { return f(b) }
