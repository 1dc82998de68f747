package step

import (
	"math/bits"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/codec"
)

const unit = uint64(parallel.Unit)

// A Clock turns parallel time into turns, in exact integers. The zero Clock is at the start of a run.
//
// With n agents, turns are 1/n of a unit apart: 4 agents have them at 0.25, 0.5 and so on. The clock
// keeps how much of the gap before the next turn has passed, so it does not matter where a run is
// paused, or where n changes. With fewer than two agents there are no turns, and none of a gap passes.
//
// With [Gaps] those decide when the turns are, and n is ignored.
type Clock struct {
	now    parallel.Time
	earned uint64 // how much of that gap has passed, in billionths or in the parts of gaps
	turns  uint64
	gaps   *Gaps // may be nil
}

// UseGaps gives the turns random gaps.
func (c *Clock) UseGaps(g *Gaps) { c.gaps = g }

// Now returns the time.
func (c *Clock) Now() parallel.Time { return c.now }

// Turns returns the number of the last turn. The first is number 1.
func (c *Clock) Turns() uint64 { return c.turns }

// Due returns how many turns n agents have from now up to and including time t. With random gaps it counts only
// the first few thousand.
func (c *Clock) Due(t parallel.Time, n int) uint64 {
	if c.gaps != nil {
		return c.gaps.due(c, t)
	}
	if n < 2 {
		return 0
	}
	hi, lo := bits.Mul64(uint64(t-c.now), uint64(n))
	lo, carry := bits.Add64(lo, c.earned, 0)
	count, _ := bits.Div64(hi+carry, lo, unit)
	return count
}

// TimeOf returns the time of the k-th turn from now. Both k and n must be positive and below 2^31.
func (c *Clock) TimeOf(k, n int) parallel.Time {
	if c.gaps != nil {
		return c.gaps.timeOf(c, k)
	}
	return c.now + parallel.Time((uint64(k)*unit-c.earned+uint64(n)-1)/uint64(n))
}

// Pass moves to the time of the k-th turn from now.
func (c *Clock) Pass(k, n int) {
	c.MoveTo(c.TimeOf(k, n), n)
	if c.gaps != nil {
		c.earned -= c.gaps.length(c.turns, k)
	} else {
		c.earned -= uint64(k) * unit
	}
	c.turns += uint64(k)
}

// MoveTo moves to a time that is no later than the next turn.
func (c *Clock) MoveTo(t parallel.Time, n int) {
	if c.gaps != nil {
		c.earned += uint64(t-c.now) * c.gaps.speed
	} else if n >= 2 {
		c.earned += uint64(t-c.now) * uint64(n)
	}
	c.now = t
}

// Save fills in the clock's part of a checkpoint.
func (c *Clock) Save(h *codec.Checkpoint) {
	h.Clock, h.Turns = codec.Clock{Now: c.now, Earned: c.earned}, c.turns
}

// Load undoes Save.
func (c *Clock) Load(h *codec.Checkpoint) {
	c.now, c.earned, c.turns = h.Clock.Now, h.Clock.Earned, h.Turns
}
