package engine

import (
	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/checkpoint"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/variables"
	"github.com/popemu/popemu/scheduler/observe"
)

// Callbacks are told what happens in a run. OnTick and OnRecord may be nil.
type Callbacks struct {
	OnTick   func(observe.Tick)
	OnRecord func(Record)
	// Mark notes an adversary's event.
	Mark func(label string)
}

// A Record is a scheduler.Record.
type Record struct {
	Time                parallel.Time
	Interaction         uint64
	Agent, Peer         agent.ID
	Role                agent.Role
	Before, Seen, After adversary.Values
	Ticked              bool
	Lost                bool
}

// A Reporter passes the effects of steps to the callbacks, and counts the ticks.
type Reporter[S comparable] struct {
	callbacks Callbacks
	codec     *variables.Codec[S]
	ticks     uint64
	last      Record // kept to reuse its slices
}

// NewReporter returns a reporter that has counted no ticks.
func NewReporter[S comparable](p agent.Protocol[S], callbacks Callbacks) *Reporter[S] {
	return &Reporter[S]{callbacks: callbacks, codec: variables.NewCodec(p)}
}

// Ticks returns the number of ticks so far.
func (r *Reporter[S]) Ticks() uint64 { return r.ticks }

// Report takes the next effect of the run.
func (r *Reporter[S]) Report(e *step.Effect[S]) {
	if e.Ticked {
		r.ticks++
		if r.callbacks.OnTick != nil {
			r.callbacks.OnTick(observe.Tick{Time: e.Time, Interaction: e.Turn, Agent: e.TargetID})
		}
	}
	if r.callbacks.OnRecord != nil {
		r.record(e)
	}
}

func (r *Reporter[S]) record(e *step.Effect[S]) {
	r.last = Record{
		Time: e.Time, Interaction: e.Turn, Agent: e.TargetID, Peer: e.PeerID, Ticked: e.Ticked, Lost: e.Kind == step.Lose,
		Before: r.codec.Values(r.last.Before, e.Before),
		Seen:   r.codec.Values(r.last.Seen, e.Seen),
		After:  r.codec.Values(r.last.After, e.After),
	}
	if e.Kind == step.Respond {
		r.last.Role = agent.Responder
	}
	r.callbacks.OnRecord(r.last)
}

// Save fills in the reporter's part of a checkpoint.
func (r *Reporter[S]) Save(h *checkpoint.Header) { h.Ticks = r.ticks }

// Load undoes Save.
func (r *Reporter[S]) Load(h *checkpoint.Header) { r.ticks = h.Ticks }
