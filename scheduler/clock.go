package scheduler

import (
	"math/bits"

	"github.com/popemu/popemu/agent/parallel"
)

const unit = uint64(parallel.Unit)

// A clock turns parallel time into interactions, in integers. While n agents are present each
// billionth of a unit earns n billionths of an interaction, and an interaction happens whenever
// a whole one has been earned. What is left over is carried across snapshots and events, so
// it does not matter where a run is paused. Fewer than two agents earn nothing.
type clock struct {
	Now    parallel.Time
	Earned uint64 // billionths of the next interaction
}

// due returns how many interactions happen after now and no later than t.
func (c *clock) due(t parallel.Time, n int) uint64 {
	if n < 2 {
		return 0
	}
	hi, lo := bits.Mul64(uint64(t-c.Now), uint64(n))
	lo, carry := bits.Add64(lo, c.Earned, 0)
	count, _ := bits.Div64(hi+carry, lo, unit)
	return count
}

// timeOf returns the time of the k-th interaction from now, for k from 1 to a batch's length.
func (c *clock) timeOf(k, n int) parallel.Time {
	return c.Now + parallel.Time((uint64(k)*unit-c.Earned+uint64(n)-1)/uint64(n))
}

// pass moves to the time of the k-th interaction from now.
func (c *clock) pass(k, n int) {
	t := c.timeOf(k, n)
	c.Now, c.Earned = t, c.Earned+uint64(t-c.Now)*uint64(n)-uint64(k)*unit
}

// moveTo moves to a time by which no interaction is due.
func (c *clock) moveTo(t parallel.Time, n int) {
	if n >= 2 {
		c.Earned += uint64(t-c.Now) * uint64(n)
	}
	c.Now = t
}
