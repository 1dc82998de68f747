// Package epoch is the clock of the protocols that count in numbered epochs.
//
// An agent adopts any newer epoch that it hears of, so one that comes back with an old state holds
// nobody up. Epochs are timed by depth: the length of the longest chain of messages that has reached an
// agent in its epoch. An epoch ends at a depth by which news will have reached everybody. On a slow
// network depth grows more slowly, just as news spreads more slowly.
package epoch

import (
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// A Number numbers an epoch. A newcomer has 0.
type Number = uint32

// Next returns the epoch after one. The largest is followed by 1, which counts as older. Agents may then
// adopt the largest again, but their depth grows each time, so soon all of them have finished it.
func Next(e Number) Number { return max(1, e+1) }

// MaxLogN is the largest estimate that lengthens an epoch.
const MaxLogN = 64

// Depth is the length of a chain of messages.
type Depth = uint16

// Deeper returns the depth of an agent that has heard from another in its epoch.
func Deeper(own, heard Depth) Depth { return max(own, min(heard, math.MaxUint16-1)+1) }

// A Length is the depth of an epoch, for each bit of log2 n.
type Length int

// MaxLength keeps the depth of an epoch within its type.
const MaxLength Length = 1000

// MinDepth is added to every limit, since in a small population log2 n alone would be too short.
const MinDepth = 16

// Limit returns the depth at which an epoch ends, for an estimate of log2 n.
func (l Length) Limit(logN float64) Depth {
	if !(logN < MaxLogN) {
		logN = MaxLogN
	}
	return Depth(float64(l)*max(logN, 0)) + MinDepth
}

// LimitOfFraction is Limit for an estimate of steps/resolution, without floating point.
func (l Length) LimitOfFraction(steps, resolution uint) Depth {
	return Depth(uint(l)*min(steps, MaxLogN*resolution)/resolution) + MinDepth
}

// Smooth returns the next estimate of log2 n, from the last (0 if there is none) and an epoch's count.
// A change that noise can explain is averaged in, and a larger one is believed at once.
func Smooth(last, counted float64) float64 {
	const noise, newWeight = 0.6, 0.4
	if change := counted - last; last > 0 && math.Abs(change) < noise {
		return last + float64(newWeight*change)
	}
	return counted
}

// Hand cuts an epoch into the three phases of the clock face.
func Hand(depth, limit Depth) (agent.Phase, float64) {
	phase, through := math.Modf(3 * float64(min(depth, limit-1)) / float64(limit))
	return agent.Phase(phase), through
}

// Round returns roughly how long an epoch of some depth may last. On a perfect network the depth
// grows by about e in a unit, but this assumes a slow one, where it grows by 1. The least result
// allows for the first epoch, when agents have no estimate yet.
func Round(limit Depth) float64 { return max(64, float64(limit)) }

// Arbitrary draws an epoch and a depth, for estimates up to limit.
func (l Length) Arbitrary(limit int, rng *random.Stream) (Number, Depth) {
	return Number(rng.Uint64()), Depth(rng.IntN(int(l.Limit(float64(limit)))))
}
