// Package doty is Doty and Eftekhari's dynamic size counting protocol (SAND 2022), with which
// Kaaser and Lohmann compare theirs.
//
// The rules follow its authors' simulator. They have not been checked against the pseudocode
// in their paper.
//
// Agents spread over groups so that group g holds about n/2^g of them, and every group that
// has a member keeps a signal alive. The first missing value (fmv) among the signals is about
// log2 n. An agent whose estimate strays too far from it draws a new GRV, and the largest spreads.
package doty

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/bitwise"
)

// Groups is the number of groups, and of signals.
const Groups = 39

// A Phase says how far an agent is in replacing its estimate.
type Phase uint8

// The phases, in order.
const (
	Normal Phase = iota
	Waiting
	Updating
)

// State is one agent. Signal[g−1] is the signal of group g.
type State struct {
	Group, Estimate, GRV, Timer, FMV uint8
	Phase                            Phase
	Signal                           [Groups]uint8
}

// Protocol is the protocol. It has no parameters, and both agents change.
type Protocol struct{}

// Fresh returns a new agent.
func (Protocol) Fresh() State { return State{Group: 1} }

// Estimating returns an agent with the given estimate, or 255 if that is less.
func (Protocol) Estimating(estimate int) State {
	e := uint8(min(estimate, math.MaxUint8))
	return State{Group: 1, Estimate: e, GRV: e}
}

// Interact returns the initiator's next state.
func (Protocol) Interact(u, v State, coins agent.Coins) (State, bool) {
	meet(&u, &v, &coins)
	return u, false
}

// Respond returns the responder's next state.
func (Protocol) Respond(u, v State, coins agent.Coins) (State, bool) {
	meet(&u, &v, &coins)
	return v, false
}

// Update applies an interaction to both agents at once.
func (Protocol) Update(u, v *State, coins agent.Coins) (uTicked, vTicked bool) {
	meet(u, v, &coins)
	return false, false
}

func meet(u, v *State, coins *agent.Coins) {
	climbed, dropped := u.Group, uint8(1)
	if higher, same := min(u.Group+1, Groups), v.Group; coins.Flip() { // this form needs no branch
		climbed, dropped = higher, same
	}
	u.Group, v.Group = climbed, dropped
	missing := shareAndDecay(&u.Signal, &v.Signal)
	u.Signal[u.Group-1], u.Signal[v.Group-1] = 4*u.Group, 4*v.Group
	v.Signal[u.Group-1], v.Signal[v.Group-1] = 4*u.Group, 4*v.Group
	missing &^= 1<<(u.Group-1) | 1<<(v.Group-1)
	u.update(missing, coins)
	v.update(missing, coins)
	if u.Phase == v.Phase && u.Phase != Waiting {
		u.GRV = max(u.GRV, v.GRV)
		v.GRV = u.GRV
		if u.Phase == Normal {
			u.Estimate, v.Estimate = u.GRV, u.GRV
		}
	}
}

// firstSignal has, for each estimate, the first signal that is looked at.
var firstSignal = func() (first [math.MaxUint8 + 1]uint8) {
	for estimate := range first {
		first[estimate] = 2
		if estimate > 10 {
			first[estimate] = uint8((1 + portable.Log(float64(estimate))) / math.Ln2)
		}
	}
	return first
}()

// update takes a bit for each signal that is missing, the lowest for group 1.
func (s *State) update(missing uint64, coins *agent.Coins) {
	skipped := firstSignal[s.Estimate] - 1
	s.FMV = skipped + uint8(bits.TrailingZeros64((missing|1<<Groups)>>skipped))

	if s.Phase != Normal {
		s.Timer++
	}
	switch {
	case s.Timer < 4*s.FMV:
	case s.Phase == Waiting:
		s.GRV, s.Timer, s.Phase = uint8(coins.GRV(1)), 1, Updating
	case s.Phase == Updating:
		s.Estimate, s.Timer, s.Phase = s.GRV, 0, Normal
	}
	if s.Phase == Normal && (2*int(s.Estimate) > 3*int(s.FMV) || s.Estimate < s.FMV/4) {
		s.Phase = Waiting
	}
}

// Output returns the estimate.
func (Protocol) Output(s State) float64 { return float64(s.Estimate) }

// Band is log2 n − 4 to log2 n + 10, where the largest of n GRVs lies.
func (Protocol) Band() agent.Band { return agent.Band{Low: -4, High: 10} }

// Arbitrary draws every variable uniformly.
func (Protocol) Arbitrary(limit int, rng *random.Stream) State {
	upTo := func(top int) uint8 { return uint8(rng.IntN(min(top, math.MaxUint8) + 1)) }
	s := State{
		Group: 1 + upTo(Groups-1), Estimate: upTo(limit), GRV: upTo(limit),
		Timer: upTo(4 * Groups), FMV: upTo(Groups), Phase: Phase(upTo(int(Updating))),
	}
	for i := range s.Signal {
		s.Signal[i] = upTo(4 * (i + 1))
	}
	return s
}

// Survey groups states by their estimate.
func (Protocol) Survey(states []State, group func(like State, count int)) (union State) {
	return bitwise.Survey(states, State{Estimate: math.MaxUint8}, group)
}

// Variables lists group, estimate, grv, timer, fmv, phase and the signals.
func (Protocol) Variables() []agent.Variable[State] {
	all := []agent.Variable[State]{
		agent.Int("group", func(s *State) *uint8 { return &s.Group }),
		agent.Int("estimate", func(s *State) *uint8 { return &s.Estimate }),
		agent.Int("grv", func(s *State) *uint8 { return &s.GRV }),
		agent.Int("timer", func(s *State) *uint8 { return &s.Timer }),
		agent.Int("fmv", func(s *State) *uint8 { return &s.FMV }),
		agent.Int("phase", func(s *State) *Phase { return &s.Phase }),
	}
	for g := range Groups {
		all = append(all, agent.Int(fmt.Sprint("signal", g+1), func(s *State) *uint8 { return &s.Signal[g] }))
	}
	return all
}
