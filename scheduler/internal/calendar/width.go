package calendar

import (
	"math"
	"math/bits"

	"github.com/popemu/popemu/agent/parallel"
)

// A width is how long the buckets of a calendar last. It follows the delays, so that few messages are
// too soon or too late for the ring. It has no effect on the order in which they arrive.
type width struct {
	// bits is the binary logarithm of the width.
	bits uint

	// These describe the delays seen since the last adapt: when the first was sent, how many there
	// are, and the sum of their binary logarithms.
	since            parallel.Time
	count, delayBits int
}

const (
	// A typical delay is 2^spanBits buckets, which is an eighth of the ring.
	spanBits = 5
	// A bucket should have at least 2^messagesBits messages.
	messagesBits = 3
	// The width is reviewed after every observedDelays messages.
	observedDelays = 1024
)

func (w *width) bucketOf(t parallel.Time) int64 { return int64(t) >> (w.bits % 64) }

// observe takes the delay of a message that is sent now, and returns how many it has taken since adapt.
func (w *width) observe(now, arrival parallel.Time) int {
	if w.count == 0 {
		w.since = now
	}
	w.count++
	w.delayBits += bits.Len64(uint64(arrival - now))
	return w.count
}

// adapt changes the width if it is wrong by more than a factor of 2, and reports whether it did. A
// bucket lasts long enough to get a few messages, however short their delays.
func (w *width) adapt(now parallel.Time) (changed bool) {
	gap := (now - w.since) / parallel.Time(w.count)
	best := max(float64(w.delayBits)/float64(w.count)-spanBits, float64(min(bits.Len64(uint64(gap))+messagesBits, 62)))
	w.count, w.delayBits = 0, 0
	if math.Abs(best-float64(w.bits)) <= 1 {
		return false
	}
	w.bits = uint(math.Round(best))
	return true
}
