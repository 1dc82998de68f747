package sweep

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
)

// A measurement is a run's value of some quantity.
type measurement struct {
	value float64
	// atLeast says that the value is a lower bound: the time for which the run waited in vain.
	atLeast bool
}

// timeUntil measures the time until something happened, which is nil if it had not after waited.
func timeUntil(happened *parallel.Time, waited parallel.Time) measurement {
	if happened == nil {
		return measurement{waited.Float(), true}
	}
	return measurement{value: happened.Float()}
}

func (m measurement) String() string {
	if m.atLeast {
		return "over " + results.ShortTime(m.value)
	}
	return results.ShortTime(m.value)
}

// A sample has the measurements of one quantity in the runs of a point.
type sample []measurement

// exact counts the measurements that are not lower bounds.
func (s sample) exact() int {
	count := 0
	for _, m := range s {
		if !m.atLeast {
			count++
		}
	}
	return count
}

// spread returns the least, the lower median and the greatest of a sample that is not empty. Each
// is a lower bound if it would rise when the lower bounds in the sample rose without limit.
func (s sample) spread() (least, median, greatest measurement) {
	sorted := slices.SortedFunc(slices.Values(s), func(a, b measurement) int { return cmp.Compare(a.value, b.value) })
	exact := slices.DeleteFunc(slices.Clone(sorted), func(m measurement) bool { return m.atLeast })
	at := func(rank int) measurement {
		value := sorted[rank].value
		return measurement{value, rank >= len(exact) || exact[rank].value > value}
	}
	return at(0), at((len(s) - 1) / 2), at(len(s) - 1)
}

// String writes the median and the range.
func (s sample) String() string {
	if len(s) == 0 {
		return ""
	}
	least, median, greatest := s.spread()
	if s.exact() == 0 {
		return "not within " + results.ShortTime(least.value)
	}
	if least == greatest {
		return median.String()
	}
	return fmt.Sprintf("%v (%v to %v)", median, least, greatest)
}
