package engine

import (
	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/observe"
)

// Callbacks are told what happens in a run. All but Mark may be nil.
type Callbacks struct {
	OnTick    func(observe.Tick)
	OnRecord  func(Record)
	OnChange  func(Change)
	OnMessage func(observe.Message)
	// Mark notes an adversary's event.
	Mark func(label string)
}

// A Record is documented as scheduler.Record.
type Record struct {
	Time                parallel.Time
	Interaction         uint64
	Agent, Peer         agent.ID
	Role                agent.Role
	Before, Seen, After adversary.Values
	Ticked              bool
	Lost                bool
	Delay               float64
}

// A Change is documented as scheduler.Change.
type Change struct {
	Time  parallel.Time
	Kind  ChangeKind
	Agent agent.ID
	State adversary.Values
}

// A ChangeKind is documented as scheduler.ChangeKind.
type ChangeKind string

// The kinds of change.
const (
	Joined      ChangeKind = "join"
	Rejoined    ChangeKind = "rejoin"
	Left        ChangeKind = "leave"
	Overwritten ChangeKind = "overwrite"
)

// A Reporter passes the effects of steps to the callbacks, and counts the ticks.
type Reporter struct {
	callbacks Callbacks
	protocol  *state.Protocol
	ticks     uint64
	recording bool
	last      Record // kept to reuse its slices
}

// NewReporter returns a reporter that has counted no ticks.
func NewReporter(p *state.Protocol, callbacks Callbacks) *Reporter {
	return &Reporter{callbacks: callbacks, protocol: p, recording: true}
}

// SetRecording turns the calls of OnRecord and OnChange on or off. At first they are on.
func (r *Reporter) SetRecording(on bool) { r.recording = on }

// WantsEffects reports whether it needs every effect, and not only those that ticked.
func (r *Reporter) WantsEffects() bool { return r.recording && r.callbacks.OnRecord != nil }

// WantsMessages reports whether it needs calls of ReportMessage.
func (r *Reporter) WantsMessages() bool { return r.recording && r.callbacks.OnMessage != nil }

// ReportMessage takes a message from one agent to another.
func (r *Reporter) ReportMessage(m observe.Message) { r.callbacks.OnMessage(m) }

// WantsChanges reports whether it needs calls of ReportChange.
func (r *Reporter) WantsChanges() bool { return r.recording && r.callbacks.OnChange != nil }

// ReportChange takes what an adversary has done to an agent. All earlier effects must have been reported.
func (r *Reporter) ReportChange(now parallel.Time, kind ChangeKind, id agent.ID, s state.Ref) {
	r.last.After = r.protocol.Values(r.last.After, s)
	r.callbacks.OnChange(Change{now, kind, id, r.last.After})
}

// Ticks returns the number of ticks so far.
func (r *Reporter) Ticks() uint64 { return r.ticks }

// Report takes the next effect of the run.
func (r *Reporter) Report(e *step.Effect) {
	if e.Ticked {
		r.ticks++
		if r.callbacks.OnTick != nil {
			r.callbacks.OnTick(observe.Tick{Time: e.Time, Interaction: e.Turn, Agent: e.TargetID})
		}
	}
	if r.WantsEffects() {
		r.record(e)
	}
}

func (r *Reporter) record(e *step.Effect) {
	r.last = Record{
		Time: e.Time, Interaction: e.Turn, Agent: e.TargetID, Peer: e.PeerID, Ticked: e.Ticked, Lost: e.Kind == step.Lose, Delay: float64(e.Delay),
		Before: r.protocol.Values(r.last.Before, e.Before),
		Seen:   r.protocol.Values(r.last.Seen, e.Seen),
		After:  r.protocol.Values(r.last.After, e.After),
	}
	if e.Kind == step.Respond {
		r.last.Role = agent.Responder
	}
	r.callbacks.OnRecord(r.last)
}

// Save fills in the reporter's part of a checkpoint.
func (r *Reporter) Save(h *codec.Checkpoint) { h.Ticks = r.ticks }

// Load undoes Save.
func (r *Reporter) Load(h *codec.Checkpoint) { r.ticks = h.Ticks }
