// Package observe holds snapshots of a population and the measurements made from them.
//
// A [Meter] takes a run's snapshots and ticks as they come, in memory that does not grow with
// the run's length, and reports convergence, the phase clock's bursts and the space used.
package observe

import (
	"cmp"
	"math"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/network"
)

// A Snapshot is the population at one time, before the adversary's events at that time. If
// those events end the run, its last snapshot shows the population after them.
type Snapshot struct {
	Time parallel.Time
	Outputs
	Percentiles Percentiles
	// Interactions, Ticks and Turnover (joins plus leaves) count from the start of the run.
	Interactions, Ticks, Turnover uint64
	// Overwrites counts the states that adversaries have set, from the start of the run.
	Overwrites uint64
	Messages   network.Counts
	// Bits has, for each variable, the bits that its largest value takes.
	Bits []int
	// Classes counts the agents in each class of an agent.Classifier.
	Classes []int
	// Round is the longest round that any agent of an agent.Clock expects, in units.
	Round float64
	// Parts describes each part while the network is partitioned.
	Parts []Outputs
	// Overlay is nil unless the sampler is a sampler.Overlay.
	Overlay *Overlay
}

// Repeats reports whether nothing has happened since an earlier snapshot of the same run. Exchanges
// that are under way when a run ends are finished with no time passing, which shows in the messages.
func (s Snapshot) Repeats(earlier Snapshot) bool {
	sameEvents := s.Time == earlier.Time && s.Turnover == earlier.Turnover && s.Overwrites == earlier.Overwrites
	// Under a delivery scheduler, one agent of an open exchange may also take its step, which no count of messages shows.
	return sameEvents && s.Messages == earlier.Messages && s.Ticks == earlier.Ticks && s.Outputs == earlier.Outputs && slices.Equal(s.Classes, earlier.Classes)
}

// Outputs sums up what some agents report. With no agents, the figures are zero.
type Outputs struct {
	Agents int     `json:"agents"`
	Min    float64 `json:"min"`
	// Median is the lower median.
	Median float64 `json:"median"`
	Max    float64 `json:"max"`
	Mean   float64 `json:"mean"`
}

// Percentiles of the outputs show where most agents are, while a few newcomers or stragglers set
// the minimum and the maximum. P5 is the least output that 5% of the agents do not exceed.
type Percentiles struct{ P5, P25, P75, P95 float64 }

// A Bin is a value and the number of agents that have it.
type Bin struct {
	Value float64 `json:"value"`
	Count int     `json:"count"`
}

// A Histogram has one bin for each value that occurs, in rising order.
type Histogram []Bin

// NewHistogram sorts counts of values.
func NewHistogram(counts map[float64]int) Histogram {
	h := make(Histogram, 0, len(counts))
	for value, count := range counts {
		h = append(h, Bin{value, count})
	}
	slices.SortFunc(h, func(a, b Bin) int { return cmp.Compare(a.Value, b.Value) })
	return h
}

// Outputs sums up the histogram. The result does not depend on the agents' order.
func (h Histogram) Outputs() Outputs {
	if len(h) == 0 {
		return Outputs{}
	}
	o := Outputs{Min: h[0].Value, Max: h[len(h)-1].Value}
	for _, b := range h {
		o.Agents += b.Count
	}
	if o.Mean = h.scaledMean(1, o.Agents); math.IsInf(o.Mean, 0) {
		o.Mean = min(h.scaledMean(shrink, o.Agents)/shrink, o.Max)
	}
	o.Median = h.percentile(50, o.Agents)
	return o
}

// shrink scales numbers, exactly, so that their sum does not overflow.
const shrink = 0x1p-70

// scaledMean returns the mean of the n agents' values, each multiplied by scale.
func (h Histogram) scaledMean(scale float64, n int) float64 {
	least := float64(h[0].Value * scale)
	excess := 0.0 // over the minimum, so that the mean of equal values is exactly that value
	for _, b := range h {
		excess += float64((float64(b.Value*scale) - least) * float64(b.Count))
	}
	return least + excess/float64(n)
}

// Percentiles returns those of the histogram, which are zero if it is empty.
func (h Histogram) Percentiles() Percentiles {
	n := 0
	for _, b := range h {
		n += b.Count
	}
	return Percentiles{h.percentile(5, n), h.percentile(25, n), h.percentile(75, n), h.percentile(95, n)}
}

// percentile returns the least value that so many percent of the n agents do not exceed.
func (h Histogram) percentile(percent, n int) (value float64) {
	for rank, i := (percent*n+99)/100, 0; rank > 0; i++ {
		rank, value = rank-h[i].Count, h[i].Value
	}
	return value
}

// A Tick is an agent's phase clock starting a new round.
type Tick struct {
	Time parallel.Time
	// Interaction is the number, from 1, of the interaction that caused it.
	Interaction uint64
	Agent       agent.ID
}

// An Event is something that an adversary or the network did.
type Event struct {
	Time  parallel.Time `json:"time"`
	Label string        `json:"label"`
}
