package processor

import (
	"math"
	"unsafe"

	"github.com/popemu/popemu/agent"
)

// censusFields are those of a census.State.
type censusFields = struct {
	Epoch                      uint32
	Depth, Estimate, Newcomers uint16
	Registers                  [8]uint64
}

// A censusState has a name, since the assembly gets no offsets for an alias.
type censusState censusFields

// CensusMemory is about how many meetings the census's share of newcomers is a mean of.
const CensusMemory = 32

// An EpochLimit is the depth at which an epoch ends: Least + Length·min(estimate, MaxEstimate)/256. It must
// be from 1 to 65535.
type EpochLimit struct{ Least, Length, MaxEstimate uint32 }

func (l EpochLimit) of(estimate uint32) uint32 {
	return l.Least + l.Length*min(estimate, l.MaxEstimate)/256
}

// If every register is at least x, they estimate log2 n as more than x − registerSlack.
const registerSlack = 2

// leastEstimate returns an estimate that the registers of two agents together will reach.
func leastEstimate(u, v *censusState) uint32 {
	least, own, other := uint32(math.MaxUint8), (*[64]byte)(unsafe.Pointer(&u.Registers)), (*[64]byte)(unsafe.Pointer(&v.Registers))
	for i := range own {
		least = min(least, max(uint32(own[i]), uint32(other[i])))
	}
	return 256 * (max(least, registerSlack) - registerSlack)
}

// ApplyCensus applies the census to pairs, up to the first whose initiator would enter a later epoch or
// might end its own. It returns how many it applied. For each pair that it looks at, it requests
// the states of a later one.
func ApplyCensus[S ~censusFields](states []S, pairs []agent.Pair, limit *EpochLimit) int {
	plain := unsafe.Slice((*censusState)(unsafe.Pointer(unsafe.SliceData(states))), len(states))
	if hasVectors {
		return censusAVX2(plain, pairs, limit)
	}
	return censusPortably(plain, pairs, limit)
}

func censusPortably(states []censusState, pairs []agent.Pair, limit *EpochLimit) int {
	return inStretches(states, pairs, Size[censusState](), func(stretch []agent.Pair) int { return censusStretch(states, stretch, *limit) })
}

func censusStretch(states []censusState, pairs []agent.Pair, limit EpochLimit) int {
	for i, pair := range pairs {
		u, v := &states[uint32(pair.Initiator)], &states[uint32(pair.Responder)]
		depth := uint32(u.Depth)
		if u.Epoch == v.Epoch {
			depth = max(depth, uint32(v.Depth)+1)
		}
		switch deep := depth >= limit.of(uint32(u.Estimate)); {
		case u.Epoch < v.Epoch || deep && (u.Epoch != v.Epoch || depth >= limit.of(leastEstimate(u, v))):
			return i
		case u.Epoch == v.Epoch:
			u.Depth = uint16(depth)
			u.Newcomers = uint16((uint32(u.Newcomers) + uint32(v.Newcomers)) * (CensusMemory - 1) / (2 * CensusMemory))
			MaxOfBytes(&u.Registers[0], &v.Registers[0], len(u.Registers))
		case v.Epoch == 0:
			u.Newcomers += ^u.Newcomers / CensusMemory
		default:
			u.Newcomers -= u.Newcomers / CensusMemory
		}
	}
	return len(pairs)
}
