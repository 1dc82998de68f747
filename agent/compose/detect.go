package compose

import (
	"math"

	"github.com/popemu/popemu/agent"
)

// The answers of [Detect].
const (
	Absent = 1 + iota
	Present
)

// Detect is the payload that says whether some agent is a source. A source has level 0, and
// any other agent takes one more than the smaller of two levels. With a source, levels stay at
// O(log n); without, they rise to the threshold of C·log n. A threshold made for too small a
// population gives false alarms, and one made for too large a population is slow.
type Detect struct{ C float64 }

// DetectState is one agent of [Detect].
type DetectState struct {
	// Source is the agent's input.
	Source bool
	Level  uint16
	// Age counts interactions since the restart, up to the threshold.
	Age uint16
}

func (d Detect) threshold(logN float64) uint16 { return steps(d.C, logN) }

// steps returns c·logN, rounded up and kept within a counter's range.
func steps(c, logN float64) uint16 { return uint16(max(1, min(math.Ceil(c*logN), math.MaxUint16-1))) }

// Fresh returns an agent that is no source.
func (Detect) Fresh() DetectState { return DetectState{} }

// Restart assumes that there is no source, until word of one arrives.
func (d Detect) Restart(s DetectState, logN float64) DetectState {
	return DetectState{Source: s.Source, Level: d.threshold(logN)}
}

// Interact implements [Payload].
func (d Detect) Interact(u, v DetectState, logN float64, _ agent.Coins) DetectState {
	threshold := d.threshold(logN)
	u.Level, u.Age = min(u.Level, v.Level, threshold-1)+1, min(u.Age, threshold-1)+1
	if u.Source {
		u.Level = 0
	}
	return u
}

// Tick does nothing, since detection runs without rounds.
func (Detect) Tick(s DetectState, _ float64) DetectState { return s }

// Answer is given once word of a source has had the time to arrive.
func (d Detect) Answer(s DetectState, logN float64) int {
	switch threshold := d.threshold(logN); {
	case s.Age < threshold:
		return Unknown
	case s.Level < threshold:
		return Present
	}
	return Absent
}

// Answers implements [Payload].
func (Detect) Answers() []string { return []string{"unknown", "absent", "present"} }

// Variables lists source, level and age.
func (Detect) Variables() []agent.Variable[DetectState] {
	return []agent.Variable[DetectState]{
		agent.Bool("source", func(s *DetectState) *bool { return &s.Source }),
		agent.Int("level", func(s *DetectState) *uint16 { return &s.Level }),
		agent.Int("age", func(s *DetectState) *uint16 { return &s.Age }),
	}
}
