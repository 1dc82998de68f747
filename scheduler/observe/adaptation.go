package observe

import (
	"math"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/portable"
)

// leastChange is the smallest change in log2 n after which adaptation is measured.
const leastChange = 0.5

// An Adaptation says how fast the estimate followed a change in the population's size. It needs
// no band, so it also serves a protocol whose band is wider than the change.
type Adaptation struct {
	// Change is log2 n before the next event, or at the end, less log2 n before this event.
	Change float64 `json:"log2_change"`
	// Time is how long after the event the median had made half of that change. It is nil if the
	// median had not done so when the size changed again or the run ended.
	Time *parallel.Time `json:"time"`
}

// A course is how the size and the median went in an epoch. The change to adapt to is known only
// at the epoch's end, so it keeps the times at which the median first reached each height and depth.
type course struct {
	Agents      int // in the last snapshot that had any
	Highs, Lows []extreme
}

// An extreme is a median beyond all earlier ones. In Lows its sign is turned.
type extreme struct {
	Time   parallel.Time
	Median float64
}

func (e *epoch) extendCourse(s Snapshot) {
	if s.Agents == 0 {
		return
	}
	if e.Course == nil {
		e.Course = &course{}
	}
	c := e.Course
	c.Agents = s.Agents
	c.Highs = withExtreme(c.Highs, extreme{s.Time, s.Median})
	c.Lows = withExtreme(c.Lows, extreme{s.Time, -s.Median})
}

// withExtreme adds an entry that is higher than the last. A full list gives up its last entry for
// it, which can only make an adaptation seem slower.
func withExtreme(list []extreme, e extreme) []extreme {
	const maxExtremes = 1000
	if len(list) > 0 && e.Median <= list[len(list)-1].Median {
		return list
	}
	return append(list[:min(len(list), maxExtremes-1)], e)
}

// reached returns when the median first got to a target, upwards or downwards.
func (c *course) reached(target float64, upwards bool) (parallel.Time, bool) {
	if c == nil {
		return 0, false
	}
	list := c.Highs
	if !upwards {
		list, target = c.Lows, -target
	}
	for _, e := range list {
		if e.Median >= target {
			return e.Time, true
		}
	}
	return 0, false
}

// change returns by how much log2 n changed in the epoch, or 0 if that is too little or not known.
func (e *epoch) change() float64 {
	if e.Before.Agents == 0 || e.Course == nil {
		return 0
	}
	change := portable.Log2(float64(e.Course.Agents)) - portable.Log2(float64(e.Before.Agents))
	if math.Abs(change) < leastChange {
		return 0
	}
	return change
}

// adaptation measures the first of some epochs. The median may get there in a later one, as it
// does after the end of a ramp, so long as the size has not changed again.
func adaptation(epochs []epoch) *Adaptation {
	first := &epochs[0]
	a := &Adaptation{Change: first.change()}
	if a.Change == 0 {
		return nil
	}
	for i := 0; i == 0 || i < len(epochs) && epochs[i].change() == 0; i++ {
		if at, ok := epochs[i].Course.reached(first.Before.Median+a.Change/2, a.Change > 0); ok {
			a.Time = new(at - first.Event.Time)
			break
		}
	}
	return a
}
