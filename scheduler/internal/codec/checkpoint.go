// Package codec has the forms in which a run is stored or sent: checkpoints, lists of states, and the
// compact numbers of histories and packets.
package codec

import (
	"fmt"
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/invariant"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

// A Checkpoint has a group of fields for each part of a simulation, which that part fills in and reads.
// In the file, the agents' states and the states in flight follow it.
//
// It is stored with encoding/gob, which goes by field name. A field may be added to any type in
// this file, but never renamed or given another type.
type Checkpoint struct {
	Ending uint8
	Ticks  uint64

	// step.Clock.
	Clock Clock
	Turns uint64

	// step.Roster. IDs is empty unless Renumbered is set.
	NextID      agent.ID
	Turnover    uint64
	Renumbered  bool
	IDs, Frozen []agent.ID

	// The population of package turns.
	Overwrites uint64

	// Package transit.
	Counts  network.Counts
	Transit Transit

	// turns.Pairs. Blind is the number of pairs before the sampler's next look.
	Blind int
	Ahead *Ahead

	// Package async, if that was the engine.
	Async *Async

	// Package counts, if that was the engine.
	Counted *Counted

	// Judge is nil if the run had no conditions.
	Judge *invariant.Saved

	// Plugins has the sampler, then the adversaries, then the faults.
	Plugins []Plugin
}

// Clock is a saved step.Clock. A run may be saved between two turns, so Earned says how much of that gap has passed.
type Clock struct {
	Now    parallel.Time
	Earned uint64
}

// Ahead is the sampler's answer for the next turn, if it has been asked early.
type Ahead struct {
	// Before is the sampler's stream as it was before that.
	Before random.Stream
	Pair   agent.Pair
	// Error is the text of the error that it gave in place of a pair. Idle says that this was sampler.ErrIdle.
	Error string
	Idle  bool
}

// Transit is the messages in flight.
type Transit struct {
	// Letters has the messages by time of arrival.
	Letters parallel.Agenda[Message]
	// Cells is the number of buffers for the states that they carry, and Free lists the unused ones.
	Cells int32
	Free  []int32
}

// A Message is one copy of an interaction that is in flight.
type Message struct {
	Turn                 uint64
	Initiator, Responder agent.ID
	// ForInitiator is the buffer with the responder's state. In a two-way protocol, ForResponder
	// is the one with the initiator's.
	ForInitiator, ForResponder int32
	// Delay is its time in flight, in units.
	Delay float32
	// Copy is 0, or the number of a duplicate.
	Copy uint8
}

// Async is what the async engine keeps beyond the others. Only on the virtual clock has it exchanges open.
type Async struct {
	// Points and Begun are the numbers of the last point and the last exchange.
	Points, Begun uint64
	Counts        observe.Exchanges
	Latencies     []uint64
	// LeastLatency and MostLatency are 0 in older checkpoints.
	LeastLatency, MostLatency time.Duration
	// Pauses has the number of those that each paused agent is in.
	Pauses map[agent.ID]int
	// Wire is nil unless there is a network or a virtual clock, and Clock is then the time on the clock.
	Wire  []byte
	Clock time.Duration
	// World is nil unless the clock is virtual.
	World []byte
	// HasHistory says that the whole run so far is in a history.
	HasHistory bool
	Losses     []Loss
}

// A Loss is that of a host. Package async has the values of Fate.
type Loss struct {
	Host uint64
	Name string
	Fate uint8
}

// Counted is what the counts engine keeps beyond the others. Its Engine documents the fields.
type Counted struct {
	// Agents has the count of each of the saved states.
	Agents                                   []int
	Stream, Tallies                          random.Stream
	Rates                                    []float64
	Since                                    parallel.Time
	Drawn, TurnsSince, Exposed, CrowdedTurns uint64
	// Fraction is the part of a billionth by which a run with rates is past its time.
	Fraction float64
}

// A Plugin is the saved state of a sampler, an adversary or a fault.
type Plugin struct {
	Stream random.Stream
	Data   []byte
	Next   parallel.Time // when an adversary acts next
	Open   bool          // whether a fault's window is open
}

// Savable returns a plug-in's way to save itself, or an error with its name if it has none.
func Savable[P any](name string, plugin P) (persist.Plugin, error) {
	savable, ok := any(plugin).(persist.Plugin)
	if !ok {
		return nil, fmt.Errorf("%s cannot be checkpointed, because it has no way to save its state", name)
	}
	return savable, nil
}

// SavePlugin appends an entry to a checkpoint, with the plug-in's own state as its Data.
func SavePlugin[P any](h *Checkpoint, name string, plugin P, entry Plugin) error {
	savable, err := Savable(name, plugin)
	if err != nil {
		return err
	}
	if entry.Data, err = savable.MarshalBinary(); err != nil {
		return fmt.Errorf("saving %s: %w", name, err)
	}
	h.Plugins = append(h.Plugins, entry)
	return nil
}

// LoadPlugin takes the first entry out of a checkpoint, and gives the plug-in its own state back.
// There must be such an entry.
func LoadPlugin[P any](h *Checkpoint, name string, plugin P) (Plugin, error) {
	savable, err := Savable(name, plugin)
	if err != nil {
		return Plugin{}, err
	}
	entry := h.Plugins[0]
	h.Plugins = h.Plugins[1:]
	if err := savable.UnmarshalBinary(entry.Data); err != nil {
		return Plugin{}, fmt.Errorf("%s: %w", name, err)
	}
	return entry, nil
}
