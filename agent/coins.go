package agent

import (
	"math/bits"

	"github.com/popemu/popemu/agent/random"
)

// MaxGRV is the largest value of a geometric random variable. A larger one has a chance of
// 2^−64, and the cap lets a protocol check in advance that its variables cannot overflow.
const MaxGRV = 64

// Coins are the randomness of one interaction. They depend only on the run's seed and the
// interaction's number, so agents hold no generator and the order in which independent
// interactions run does not matter. Nothing is computed until a coin is asked for.
type Coins struct {
	stream random.Stream
	split  bool
	// trial is 0 for real coins. Otherwise it is usesCoinsTrial, or the number of a listing.
	trial uint32
}

// usesCoinsTrial marks the coins of UsesCoins, which panic at the first draw so that it can tell.
const usesCoinsTrial = 1

// NewCoins returns the coins of one interaction, given the run's stream for coins.
func NewCoins(run random.Stream, interaction uint64) Coins {
	return Coins{stream: run.Skip(interaction)}
}

// own returns the interaction's own stream, whose seed is one draw of the run's.
func (c *Coins) own() *random.Stream {
	if !c.split {
		if c.trial != 0 {
			panic(coinDrawn{})
		}
		c.stream, c.split = random.Stream(c.stream.Uint64()), true
	}
	return &c.stream
}

// Flip returns a fair coin; true is heads.
func (c *Coins) Flip() bool {
	if c.trial != 0 {
		return c.listed("Flip", 2) == 1
	}
	return c.own().Bool()
}

// IntN returns a uniform integer in [0, n).
func (c *Coins) IntN(n int) int {
	if c.trial != 0 {
		return c.listed("IntN", n)
	}
	return c.own().IntN(n)
}

// Float64 returns a uniform number strictly between 0 and 1.
func (c *Coins) Float64() float64 { return c.own().Float64() }

// GRV returns the largest of k geometric random variables, each the number of fair flips up
// to and including the first tails. This is GRV(k) of Kaaser and Lohmann's Algorithm 3.
func (c *Coins) GRV(k int) int {
	if c.trial != 0 && k > 0 {
		return 1 + c.listed("GRV", k)
	}
	stream, heads := c.Reserve(k), 0
	for range k {
		stream = stream.Skip(1)
		heads = max(heads, bits.TrailingZeros64(stream.Last()|1<<(MaxGRV-1)))
	}
	return heads + 1
}

// Reserve returns a stream from which the caller may make the given number of 64-bit draws, and
// moves the coins past those. Any further draw from that stream would repeat a later coin.
func (c *Coins) Reserve(draws int) random.Stream {
	stream := *c.own()
	c.stream = stream.Skip(uint64(max(draws, 0)))
	return stream
}

// Split returns coins that are independent of all others drawn from c, for a part of a
// protocol that takes its coins by value.
func (c *Coins) Split() Coins {
	if c.trial != 0 {
		return Coins{stream: random.Stream(c.stream.Uint64()), trial: c.trial}
	}
	return Coins{stream: random.Stream(c.own().Uint64())}
}

type coinDrawn struct{}

// UsesCoins calls a function, and reports whether it asks for a coin. If so, the call ends there.
func UsesCoins(f func(Coins)) (uses bool) {
	defer func() {
		cause := recover()
		if _, uses = cause.(coinDrawn); !uses && cause != nil {
			panic(cause)
		}
	}()
	f(Coins{trial: usesCoinsTrial})
	return false
}
