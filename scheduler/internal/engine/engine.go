// Package engine is the seam between a simulation and the ways to run its agents.
//
// The simulation decides when events happen and when snapshots are taken. An [Engine] carries
// out all that lies between.
package engine

import (
	"context"
	"encoding/gob"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/invariant"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/stop"
	"github.com/popemu/popemu/scheduler/internal/survey"
	"github.com/popemu/popemu/scheduler/internal/transit"
	"github.com/popemu/popemu/scheduler/network"
)

// An Engine holds a population and runs its interactions. After an error other than a context's,
// it can only be closed.
type Engine interface {
	// Advance runs up to the earlier of two times, or until the run ends or ctx is done. Even
	// then time moves on, so that a run never pauses between events and the turn after them.
	//
	// If it returns at nextEvent, before pause, it may put work off until the next call. In any
	// other case all callbacks have been made, and the engine may be surveyed and saved.
	Advance(ctx context.Context, pause, nextEvent parallel.Time) error
	// Population is for adversaries to change between two calls of Advance. CheckStop must follow.
	Population() Population
	// CheckStop ends the run if its stop condition holds. It returns the engine's error, if it has one.
	CheckStop() error
	// SetRecording turns the calls of OnRecord and OnChange on or off.
	SetRecording(on bool)
	Status() Status
	Totals() Totals
	Survey() *survey.Survey
	// Save fills in the engine's part of a checkpoint, and writes that and then the states.
	Save(h *codec.Checkpoint, enc *gob.Encoder) error
	// Close ends the engine's goroutines and waits for them.
	Close()
}

// A Population is what adversaries work on.
type Population interface {
	adversary.Population
	// Turnover returns the number of joins and leaves so far.
	Turnover() uint64
}

// Status is where a run stands.
type Status struct {
	Now    parallel.Time
	Agents int
	Ending Ending
}

// Totals count from the start of a run, as in observe.Snapshot.
type Totals struct {
	Ticks, Turnover, Overwrites uint64
	Messages                    network.Counts
}

// An Ending is documented as scheduler.Ending. The values are stored in checkpoints.
type Ending uint8

// The endings.
const (
	Running Ending = iota
	Stopped
	Exhausted
	HistoryEnded
	Violated
)

// Setup is what every engine is built from, beside its agents.
type Setup struct {
	Protocol *state.Protocol
	Seed     uint64
	// Limit is the most agents that may be present.
	Limit int
	// Until is nil if there is no stop condition.
	Until stop.Condition
	// Judge is nil if there is no condition that must always hold. It begins once the engine is there.
	Judge  *invariant.Judge
	Faults *transit.Faults
	Callbacks
}

// Start is the agents that an engine starts with.
type Start struct {
	// States has the agents by slot, and Buffers the states that messages in flight carry.
	States, Buffers state.List
	// Counts is for the counts engine, and has the agents in each of States.
	Counts []int
	// Saved is the checkpoint that they come from, or nil at time zero.
	Saved *codec.Checkpoint
}
