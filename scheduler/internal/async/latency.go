package async

import (
	"cmp"
	"math"
	"time"

	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/observe"
)

// binsPerDoubling makes a percentile right to within 5%.
const binsPerDoubling = 8

// latencies counts the times of exchanges in bins of logarithmic width.
type latencies struct {
	bins []uint64
	// least and most bound the times. They are 0 if there are none.
	least, most time.Duration
}

func loadLatencies(saved *codec.Async) latencies {
	if len(saved.Latencies) > 0 && saved.MostLatency == 0 { // an older checkpoint has no bounds
		return latencies{saved.Latencies, 1, math.MaxInt64}
	}
	return latencies{saved.Latencies, saved.LeastLatency, saved.MostLatency}
}

func (l *latencies) save(saved *codec.Async) {
	saved.Latencies, saved.LeastLatency, saved.MostLatency = l.bins, l.least, l.most
}

func (l *latencies) add(d time.Duration) {
	bin := int(binsPerDoubling * portable.Log2(float64(d)))
	for len(l.bins) <= bin {
		l.bins = append(l.bins, 0)
	}
	l.bins[bin]++
	l.least, l.most = min(cmp.Or(l.least, d), d), max(l.most, d)
}

// percentiles returns nil if no exchange has been timed.
func (l *latencies) percentiles() *observe.Latency {
	total := uint64(0)
	for _, count := range l.bins {
		total += count
	}
	if total == 0 {
		return nil
	}
	at := func(percent uint64) float64 {
		bin := 0
		for below := l.bins[0]; below*100 < percent*total; below += l.bins[bin] {
			bin++
		}
		middle := math.Round(portable.Pow(2, (float64(bin)+0.5)/binsPerDoubling))
		return min(max(middle, float64(l.least)), float64(l.most)) / float64(time.Millisecond)
	}
	return &observe.Latency{P50: at(50), P90: at(90), P99: at(99)}
}
