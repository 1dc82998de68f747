// Package census estimates log2 n while agents come, go, and come back with old states.
//
// It is this project's own protocol. It has been measured, not proved, and it spends more bits
// than Kaaser and Lohmann's bound allows. docs/estimators.md says where it fails.
//
// The agents count themselves anew in each numbered epoch, and ignore anyone from an older one. An
// agent that enters an epoch from the one before adds 64 GRVs to its registers, and the largest of
// each spread. At the epoch's end they give HyperLogLog's estimate.
//
// That misses the newcomers, and the agents that left before anyone read their draws. If a share f
// of those whom an agent meets are newcomers, each of the two is a share f of the population too. So
// agents keep a running mean of f, and divide the count by (1 − f)².
package census

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/internal/registers"
	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/bitwise"
	"github.com/popemu/popemu/internal/epoch"
)

const (
	// DefaultLength is the usual length of an epoch, which then takes about 3·log2 n units.
	DefaultLength = 5
	// CounterLength leaves room between two ticks for the payload of a composition.
	CounterLength = 24
)

const (
	// resolution is the number of steps of Estimate in one bit.
	resolution = 256
	// The share of newcomers is a moving average over about the last memory meetings.
	memory = 32
	// whole stands for a share of 1, and maxNewcomers is the largest share that is corrected for.
	whole        = math.MaxUint16
	maxNewcomers = 0.6
)

// State is an agent. The zero State is a newcomer.
type State struct {
	Epoch uint32
	// Depth is the longest chain of messages in this epoch that has reached the agent.
	Depth uint16
	// Estimate is the log2 n that the last epoch ended with, in 256ths.
	Estimate uint16
	// Newcomers is their share among the agents lately met, in 65535ths.
	Newcomers uint16
	// Registers has 64 maxima, of one byte each.
	Registers [8]uint64
}

// Protocol is the census.
type Protocol struct{ length epoch.Length }

// New returns the protocol. An epoch ends at a depth of length·log2 n + 16.
func New(length int) (*Protocol, error) {
	if length < 1 || length > int(epoch.MaxLength) {
		return nil, fmt.Errorf("the length of an epoch is %d: give one from 1 to %d", length, epoch.MaxLength)
	}
	return &Protocol{epoch.Length(length)}, nil
}

// Interact returns the next state of the initiator u. It ticks when it is counted in a new epoch.
func (p *Protocol) Interact(u, v State, coins agent.Coins) (next State, ticked bool) {
	ticked, _ = p.Update(&u, &v, coins)
	return u, ticked
}

// Update is Interact in place.
func (p *Protocol) Update(u, v *State, coins agent.Coins) (uTicked, vTicked bool) {
	switch {
	case u.Epoch == v.Epoch:
		u.Depth = epoch.Deeper(u.Depth, v.Depth)
		registers.Merge(&u.Registers, &v.Registers)
		u.Newcomers = uint16((uint32(u.Newcomers) + uint32(v.Newcomers)) * (memory - 1) / (2 * memory))
	case v.Epoch > u.Epoch:
		// Anyone from further back has just joined or was away, and waits for the next epoch.
		uTicked = epoch.Next(u.Epoch) == v.Epoch
		*u = *v
		u.Depth = epoch.Deeper(0, v.Depth)
		if uTicked {
			registers.AddDraws(u.Registers[:], &coins)
		}
	case v.Epoch == 0:
		u.Newcomers += (whole - u.Newcomers) / memory
	default:
		u.Newcomers -= u.Newcomers / memory
	}
	if u.Depth >= p.limit(u) && p.endEpoch(u, &coins) {
		uTicked = true
	}
	return uTicked, false
}

// endEpoch moves an agent that has reached its limit to the next epoch, and reports whether it did. It
// does not if the registers call for a larger limit: the population has grown, and the draws need longer to spread.
func (p *Protocol) endEpoch(u *State, coins *agent.Coins) bool {
	n := registers.Agents(u.Registers[:])
	// The whole part of log2 n is often enough to show that the epoch goes on, and costs far less.
	if wholeBits := bits.Len64(uint64(min(n, 1<<62))) - 1; u.Depth < p.length.LimitOfFraction(uint(wholeBits), 1) {
		return false
	}
	logN := portable.Log2(n)
	if u.Depth < p.length.Limit(logN) {
		return false
	}
	if logN > p.Output(*u)+1 { // the newcomers came all at once, and have been counted by now
		u.Newcomers = 0
	}
	estimate := epoch.Smooth(p.Output(*u), logN+missed(u.Newcomers))
	u.Epoch, u.Depth, u.Estimate = epoch.Next(u.Epoch), 0, uint16(math.Round(resolution*estimate))
	registers.Draw(u.Registers[:], coins)
	return true
}

func (p *Protocol) limit(s *State) epoch.Depth {
	return p.length.LimitOfFraction(uint(s.Estimate), resolution)
}

// missed returns the correction to log2 n for a share f of newcomers, which is −2·log2(1 − f).
func missed(newcomers uint16) float64 {
	return float64(-2 * portable.Log2(1-min(float64(newcomers)/whole, maxNewcomers)))
}

// Survey groups states by their estimate.
func (p *Protocol) Survey(states []State, group func(like State, count int)) (union State) {
	return bitwise.Survey(states, State{Estimate: math.MaxUint16}, group)
}

// Fresh returns a newcomer.
func (p *Protocol) Fresh() State { return State{} }

// Estimating returns an agent of the first epoch with the given estimate, or 255 if that is less.
func (p *Protocol) Estimating(estimate int) State {
	return State{Epoch: 1, Estimate: uint16(min(estimate, math.MaxUint8) * resolution)}
}

// Arbitrary draws every variable.
func (p *Protocol) Arbitrary(limit int, rng *random.Stream) (s State) {
	s.Epoch, s.Depth = p.length.Arbitrary(limit, rng)
	s.Estimate = uint16(rng.IntN(min(limit, math.MaxUint8)*resolution + 1))
	s.Newcomers = uint16(rng.IntN(whole + 1))
	registers.Arbitrary(s.Registers[:], limit, rng)
	return s
}

// Output returns the estimate of log2 n, which is 0 until the agent has one.
func (p *Protocol) Output(s State) float64 { return float64(s.Estimate) / resolution }

// Band is half a bit each way.
func (p *Protocol) Band() agent.Band { return agent.Band{Low: -0.5, High: 0.5} }

// Hand shows how much of its epoch an agent has behind it.
func (p *Protocol) Hand(s State) (agent.Phase, float64) { return epoch.Hand(s.Depth, p.limit(&s)) }

// Round returns how long an epoch may take on a slow network.
func (p *Protocol) Round(s State) float64 { return epoch.Round(p.limit(&s)) }

// Variables lists epoch, depth, estimate, newcomers and the registers.
func (p *Protocol) Variables() []agent.Variable[State] {
	return append([]agent.Variable[State]{
		agent.Int("epoch", func(s *State) *uint32 { return &s.Epoch }),
		agent.Int("depth", func(s *State) *uint16 { return &s.Depth }),
		agent.Int("estimate", func(s *State) *uint16 { return &s.Estimate }),
		agent.Int("newcomers", func(s *State) *uint16 { return &s.Newcomers }),
	}, registers.Variables(func(s *State) []uint64 { return s.Registers[:] })...)
}
