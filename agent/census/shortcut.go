package census

import (
	"math"
	"unsafe"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/internal/registers"
	"github.com/popemu/popemu/internal/epoch"
	"github.com/popemu/popemu/internal/processor"
)

// Shortcut applies the interactions that can neither begin an epoch nor end one.
func (p *Protocol) Shortcut(states []State, pairs []agent.Pair) int {
	if processor.HasAVX2 {
		return applyAVX2(states, pairs, p.length)
	}
	return applyPortably(states, pairs, p.length)
}

// Prefetches makes the protocol an [agent.Prefetcher].
func (*Protocol) Prefetches() {}

func applyPortably(states []State, pairs []agent.Pair, length epoch.Length) int {
	return processor.InStretches(states, pairs, processor.Size[State](), func(stretch []agent.Pair) int { return applyStretch(states, stretch, length) })
}

// applyStretch is Shortcut in Go, without prefetching. An initiator that has reached its limit goes on
// if its registers are sure to call for a larger one.
func applyStretch(states []State, pairs []agent.Pair, length epoch.Length) int {
	limit := func(estimate uint32) uint32 { return uint32(length.LimitOfFraction(uint(estimate), resolution)) }
	for i, pair := range pairs {
		u, v := &states[uint32(pair.Initiator)], &states[uint32(pair.Responder)]
		depth := uint32(u.Depth)
		if u.Epoch == v.Epoch {
			depth = max(depth, uint32(v.Depth)+1)
		}
		switch deep := depth >= limit(uint32(u.Estimate)); {
		case u.Epoch < v.Epoch || deep && (u.Epoch != v.Epoch || depth >= limit(leastEstimate(u, v))):
			return i
		case u.Epoch == v.Epoch:
			u.Depth = uint16(depth)
			u.Newcomers = uint16((uint32(u.Newcomers) + uint32(v.Newcomers)) * (memory - 1) / (2 * memory))
			registers.Merge(&u.Registers, &v.Registers)
		case v.Epoch == 0:
			u.Newcomers += ^u.Newcomers / memory
		default:
			u.Newcomers -= u.Newcomers / memory
		}
	}
	return len(pairs)
}

// If every register is at least x, they estimate log2 n as more than x − registerSlack.
const registerSlack = 2

// leastEstimate returns a lower bound on the estimate of two agents' merged registers.
func leastEstimate(u, v *State) uint32 {
	least, own, other := uint32(math.MaxUint8), (*[64]byte)(unsafe.Pointer(&u.Registers)), (*[64]byte)(unsafe.Pointer(&v.Registers))
	for i := range own {
		least = min(least, max(uint32(own[i]), uint32(other[i])))
	}
	return resolution * (max(least, registerSlack) - registerSlack)
}
