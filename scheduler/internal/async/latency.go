package async

import (
	"math"
	"time"

	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/scheduler/observe"
)

// binsPerDoubling makes a percentile right to within 5%.
const binsPerDoubling = 8

// latencies counts the times of exchanges in bins of logarithmic width. Checkpoints store it.
type latencies []uint64

func (l *latencies) add(d time.Duration) {
	bin := int(binsPerDoubling * portable.Log2(float64(d)))
	for len(*l) <= bin {
		*l = append(*l, 0)
	}
	(*l)[bin]++
}

// percentiles returns nil if no exchange has been timed.
func (l latencies) percentiles() *observe.Latency {
	total := uint64(0)
	for _, count := range l {
		total += count
	}
	if total == 0 {
		return nil
	}
	at := func(percent uint64) float64 {
		bin := 0
		for below := l[0]; below*100 < percent*total; below += l[bin] {
			bin++
		}
		return math.Round(portable.Pow(2, (float64(bin)+0.5)/binsPerDoubling)) / float64(time.Millisecond)
	}
	return &observe.Latency{P50: at(50), P90: at(90), P99: at(99)}
}
