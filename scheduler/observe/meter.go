package observe

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
)

// A Meter measures one run. Give it every tick, event and snapshot in the order of the run.
// Times of convergence are as fine as the snapshots are frequent; ticks are timed exactly.
//
// The exported fields say what to measure. A Meter can be saved in a checkpoint.
type Meter struct {
	// Band is the tight band, if the protocol estimates log2 n.
	Band *agent.Band
	// K, if positive, adds the paper's band: 0.5·log2 n to 2(K+1)·log2 n.
	K int
	// Variables names the protocol's variables.
	Variables []string
	Expect    Expectations
	// OnBurst, if set, is called with each burst of ticks once it is over.
	OnBurst func(Burst)

	persist.State[meterState]
}

// meterState is what a Meter saves in a checkpoint. gob matches fields by name, so neither
// these nor those of the types in it may be renamed.
type meterState struct {
	Previous Snapshot
	Epochs   []epoch
	Accuracy accuracy
	Clock    burstTracker
	Stall    stallDetector
	Judge    expectationTracker
	Bits     []int
	Overlay  *OverlayReport
}

// MarshalBinary encodes the measurements so far.
func (m *Meter) MarshalBinary() ([]byte, error) {
	state := m.State
	clock, stall := &state.Saved.Clock, &state.Saved.Stall
	clock.Ticked, stall.Agents = clock.ticked.words(), stall.agents.words()
	return state.MarshalBinary()
}

// UnmarshalBinary replaces them.
func (m *Meter) UnmarshalBinary(data []byte) error {
	if err := m.State.UnmarshalBinary(data); err != nil {
		return err
	}
	clock, stall := &m.Saved.Clock, &m.Saved.Stall
	clock.ticked.high, stall.agents.high = clock.Ticked, stall.Agents
	clock.Ticked, stall.Agents = nil, nil
	return nil
}

// A Report is all that a [Meter] has found. A part that does not apply to the protocol is nil.
type Report struct {
	// Convergence has an entry for the start and one for each later event.
	Convergence  []Epoch        `json:"convergence,omitempty"`
	Accuracy     *Accuracy      `json:"accuracy,omitempty"`
	Clock        *ClockReport   `json:"clock,omitempty"`
	Overlay      *OverlayReport `json:"overlay,omitempty"`
	Space        Space          `json:"space"`
	Expectations []Verdict      `json:"expectations,omitempty"`
}

// Space is the memory that an agent really needed (Theorem 1).
type Space struct {
	// Bits is the sum over Variables, and FinalBits the same sum for the last snapshot alone.
	Bits      int `json:"bits_per_agent"`
	FinalBits int `json:"final_bits_per_agent"`
	// Variables has the bits of each variable's largest value in any snapshot.
	Variables map[string]int `json:"variables"`
}

// Tick takes one tick.
func (m *Meter) Tick(t Tick) {
	m.Saved.Clock.tick(t, &m.Saved.Previous)
	m.Saved.Stall.tick(t, &m.Saved.Previous)
}

// Event takes one event. Convergence is measured anew from it.
func (m *Meter) Event(e Event) {
	m.Saved.Epochs = beginEpoch(m.Saved.Epochs, e, m.Saved.Previous.Outputs)
	m.Saved.Judge.event(e, m.Saved.Previous, m.Expect)
}

// Snapshot takes one snapshot.
func (m *Meter) Snapshot(s Snapshot) {
	state := &m.Saved
	if state.Bits == nil {
		state.Bits = make([]int, len(s.Bits))
	}
	for i, bits := range s.Bits {
		state.Bits[i] = max(state.Bits[i], bits)
	}
	if m.Band != nil {
		b := bands{*m.Band, m.K}
		state.Epochs = beginEpoch(state.Epochs, Event{}, Outputs{})
		state.Epochs[len(state.Epochs)-1].observe(s, b)
		state.Accuracy.observe(s, b.position(s.Outputs))
		state.Judge.observe(s, b, m.Expect)
	}
	state.Clock.observe(s, m.OnBurst)
	state.Stall.observe(s, state.Previous)
	state.Overlay = state.Overlay.with(s)
	state.Previous = s
}

// Stalled reports whether the clock has stalled at any time so far.
func (m *Meter) Stalled() bool { return len(m.Saved.Stall.Stalls) > 0 }

// Waiting says when the clock last completed a round, for how many units it has waited since, and
// how many a round should take. Lost messages shorten the wait, since they slow any clock down.
func (m *Meter) Waiting() (since parallel.Time, waited, round float64) {
	return m.Saved.Stall.Since, m.Saved.Stall.Waited, m.Saved.Stall.Round
}

// Stalls returns the clock's stalls so far.
func (m *Meter) Stalls() []Stall { return append([]Stall{}, m.Saved.Stall.Stalls...) }

// Report returns the measurements so far.
func (m *Meter) Report() Report {
	state := &m.Saved
	r := Report{Overlay: state.Overlay, Space: Space{Variables: map[string]int{}}}
	for i, bits := range state.Bits {
		r.Space.Bits += bits
		r.Space.FinalBits += state.Previous.Bits[i]
		if i < len(m.Variables) {
			r.Space.Variables[m.Variables[i]] = bits
		}
	}
	if m.Band != nil {
		for i, e := range state.Epochs {
			r.Convergence = append(r.Convergence, e.report(m.K > 0))
			r.Convergence[i].Adaptation = adaptation(state.Epochs[i:])
		}
		r.Accuracy = state.Accuracy.report(*m.Band)
	}
	if state.Stall.IsClock {
		r.Clock = state.Clock.report(state.Previous)
		r.Clock.Stalls = m.Stalls()
	}
	r.Expectations = state.Judge.verdicts(state.Previous.Time, m.Expect, &state.Stall)
	return r
}
