// Package random provides the seeded streams that make a run repeatable.
//
// The generator is SplitMix64 (Steele, Lea and Flood, 2014), and bounded draws use Lemire's
// unbiased multiply-and-reject method (2019). What a seed yields is frozen across releases.
package random

import (
	"crypto/sha256"
	"encoding/binary"
	"math/bits"

	"github.com/popemu/popemu/agent/portable"
)

// gamma is SplitMix64's increment: 2^64 divided by the golden ratio, made odd.
const gamma = 0x9e3779b97f4a7c15

// A Stream is a generator. Its value is its whole state, so copying it saves its position.
// A *Stream is a math/rand/v2 Source.
type Stream uint64

// New returns the stream that a seed has for one purpose, such as "pairs" or "coins".
// Streams of different purposes are independent.
func New(seed uint64, purpose string) Stream {
	sum := sha256.Sum256(append(binary.LittleEndian.AppendUint64(nil, seed), purpose...))
	return Stream(binary.LittleEndian.Uint64(sum[:]))
}

// Skip returns the stream as it will be after n calls of Uint64, in constant time.
func (s Stream) Skip(n uint64) Stream { return s + Stream(n*gamma) }

// Uint64 returns 64 random bits.
func (s *Stream) Uint64() uint64 {
	*s += gamma
	return s.Last()
}

// Last returns what the latest call of Uint64 did. With Skip, it lets a hot loop keep the
// stream in a register.
func (s Stream) Last() uint64 {
	z := uint64(s)
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Before returns the stream whose next Uint64 is x.
func Before(x uint64) Stream {
	x = (x ^ x>>31 ^ x>>62) * 0x319642b2d24d8ec3 // these undo the steps of Last
	x = (x ^ x>>27 ^ x>>54) * 0x96de1b173f119089
	return Stream(x^x>>30^x>>60) - gamma
}

// IntN returns a uniform integer in [0, n). It panics unless n is positive.
func (s *Stream) IntN(n int) int {
	if n <= 0 {
		panic("random: IntN needs a positive bound")
	}
	bound := uint64(n)
	for {
		hi, lo := bits.Mul64(s.Uint64(), bound)
		if lo >= bound || lo >= -bound%bound {
			return int(hi)
		}
	}
}

// Bool returns a fair coin flip.
func (s *Stream) Bool() bool { return s.Uint64()>>63 == 1 }

// Float64 returns a uniform number strictly between 0 and 1.
func (s *Stream) Float64() float64 { return (float64(s.Uint64()>>12) + 0.5) / (1 << 52) }

// Exponential returns an exponentially distributed number with mean 1.
func (s *Stream) Exponential() float64 { return -portable.Log(s.Float64()) }

// Shuffle puts items in a uniformly random order.
func Shuffle[T any](s *Stream, items []T) {
	for i := len(items) - 1; i > 0; i-- {
		j := s.IntN(i + 1)
		items[i], items[j] = items[j], items[i]
	}
}
