package compose

import "github.com/popemu/popemu/agent"

// The inputs and answers of [Majority].
const (
	A = 1 + iota
	B
)

// Majority is the payload that follows the majority of inputs that may change. At each tick
// every agent takes its input as its opinion, and they vote by approximate majority for
// C·log n interactions each. It needs a clear majority: a lead of a few √n agents. A vote
// made for too small a population ends before the agents agree.
type Majority struct{ C float64 }

// MajorityState is one agent of [Majority].
type MajorityState struct {
	// Input and Opinion are A, B or [Unknown].
	Input, Opinion uint8
	// Left is how many interactions of the vote remain. At 0 it is over.
	Left uint16
}

// Fresh returns an agent with no input.
func (Majority) Fresh() MajorityState { return MajorityState{} }

// Restart abandons any vote under way.
func (Majority) Restart(s MajorityState, _ float64) MajorityState {
	return MajorityState{Input: s.Input}
}

// Tick begins a vote.
func (m Majority) Tick(s MajorityState, logN float64) MajorityState {
	return MajorityState{Input: s.Input, Opinion: s.Input, Left: steps(m.C, logN)}
}

// Interact implements [Payload].
func (m Majority) Interact(u, v MajorityState, logN float64, _ agent.Coins) MajorityState {
	if u.Left == 0 {
		return u
	}
	u.Left--
	switch {
	case u.Left >= steps(m.C-1, logN): // wait log n for the tick to reach the others
	case v.Left == 0 || v.Opinion == Unknown: // v may still hold the last vote's result
	case u.Opinion == Unknown:
		u.Opinion = v.Opinion
	case u.Opinion != v.Opinion:
		u.Opinion = Unknown
	}
	return u
}

// Answer is the opinion at the end of a vote.
func (Majority) Answer(s MajorityState, _ float64) int {
	if s.Left > 0 || s.Opinion > B {
		return Unknown
	}
	return int(s.Opinion)
}

// Answers implements [Payload].
func (Majority) Answers() []string { return []string{"unknown", "A", "B"} }

// Variables lists input, opinion and left.
func (Majority) Variables() []agent.Variable[MajorityState] {
	return []agent.Variable[MajorityState]{
		agent.Int("input", func(s *MajorityState) *uint8 { return &s.Input }),
		agent.Int("opinion", func(s *MajorityState) *uint8 { return &s.Opinion }),
		agent.Int("left", func(s *MajorityState) *uint16 { return &s.Left }),
	}
}
