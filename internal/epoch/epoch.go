// Package epoch is the clock of the protocols that count in numbered epochs.
//
// The newest epoch wins, so an old state holds nothing back. An epoch ends when its longest chain
// of messages is long enough for news to have reached everybody. That chain grows more slowly on a
// slower network, as the news does.
package epoch

import (
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// A Number numbers an epoch. A newcomer has 0.
type Number = uint32

// Next returns the epoch after one. The largest is followed by 1, which counts as older. That does
// no harm: each copy of a state is deeper than the state, so soon no agent is short of the end.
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

// MinDepth is added to every limit, for the populations that are small.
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

// Hand cuts an epoch into the three phases of the clock face.
func Hand(depth, limit Depth) (agent.Phase, float64) {
	phase, through := math.Modf(3 * float64(min(depth, limit-1)) / float64(limit))
	return agent.Phase(phase), through
}

// Round returns roughly how long an epoch of some depth may last. On a perfect network the depth
// grows by about e in a unit, and this allows for one on which it grows by 1, and for the
// first epoch, whose length no estimate foretells.
func Round(limit Depth) float64 { return max(64, float64(limit)) }

// Arbitrary draws an epoch and a depth, for estimates up to limit.
func (l Length) Arbitrary(limit int, rng *random.Stream) (Number, Depth) {
	return Number(rng.Uint64()), Depth(rng.IntN(int(l.Limit(float64(limit)))))
}
