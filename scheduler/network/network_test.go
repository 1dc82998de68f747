package network_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/steady"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

const unit = parallel.Unit

func Example() {
	split := network.Partition{Weights: []int{3, 1}, Founders: 8}
	for id := range agent.ID(8) {
		fmt.Print(split.Part(id))
	}
	// Output: 00000011
}

func with(faults ...network.Fault) (rules []network.Rule) {
	for _, f := range faults {
		rules = append(rules, network.Rule{Fault: f})
	}
	return rules
}

func TestLossSlowsAnEpidemicByOneOverOneMinusP(t *testing.T) {
	const n = 50
	perfect := 0.0
	for i := 1.0; i < n; i++ {
		perfect += 2 * (n - 1) / (n * i)
	}
	for _, p := range []float64{0.25, 0.75} {
		stattest.Mean(t, perfect/(1-p), 0, simtest.Seeds(300, func(seed uint64) float64 {
			config := scheduler.Config{Agents: n, Seed: seed, Faults: with(network.Loss{P: p}), Until: scheduler.Consensus}
			return simtest.Do(t, toolbox.Epidemic{}, simtest.First[toolbox.Value](1), config, 1e4).Last.Time.Float()
		}), "the epidemic's time")
	}
}

func TestEveryMessageIsAccountedFor(t *testing.T) {
	config := scheduler.Config{Agents: 100, Seed: 1, Adversaries: []adversary.Adversary{adversary.Replace{Rate: 0.05}},
		Faults: with(network.Loss{P: 0.2}, network.Duplicate{P: 0.1}, network.Delay{Law: random.Constant(2)})}
	m := simtest.Do(t, toolbox.Epidemic{}, nil, config, 500).Last.Messages
	assert.Equal(t, m.Sent+m.Duplicated, m.Delivered+m.Lost+m.Dropped+m.InFlight)
	stattest.Count(t, 0.2, int(m.Sent), int(m.Lost), "losses")
	stattest.Count(t, 0.1, int(m.Sent-m.Lost), int(m.Duplicated), "duplicates")
	// A leaver drops about two messages at once, and there are 2500 leavers, so the error is 3%.
	assert.InEpsilon(t, 1-math.Exp(-0.05*2), float64(m.Dropped)/float64(m.Dropped+m.Delivered), 4*0.03)
	assert.Positive(t, m.InFlight)
}

// stopwatch counts an agent's interactions, so a state tells when it was read.
type stopwatch struct{ toolbox.Epidemic }

func (stopwatch) Interact(u, _ toolbox.Value, _ agent.Coins) (toolbox.Value, bool) {
	return u + 1, false
}

func TestADelayedMessageCarriesAStaleStateAndMayBeOvertaken(t *testing.T) {
	var records []scheduler.Record
	changes := map[agent.ID][]parallel.Time{}
	config := scheduler.Config{Agents: 10, Seed: 1, Faults: with(network.Delay{Law: random.Exponential(3)}), OnRecord: func(r scheduler.Record) {
		r.Seen = append(adversary.Values{}, r.Seen...)
		records, changes[r.Agent] = append(records, r), append(changes[r.Agent], r.Time)
	}}
	simtest.Do(t, stopwatch{}, nil, config, 200)
	overtaken := 0
	for i, r := range records {
		sent, then := parallel.Time(r.Interaction)*unit/10, int64(0)
		for _, at := range changes[r.Peer] {
			if at <= sent {
				then++
			}
		}
		require.Equal(t, then, r.Seen[0], "the responder's state when the message was sent")
		if i > 0 && r.Interaction < records[i-1].Interaction {
			overtaken++
		}
	}
	assert.Greater(t, overtaken, len(records)/4)
}

func TestEachPartCountsItselfAndTheyRejoin(t *testing.T) {
	stattest.Slow(t)
	p, err := steady.New[steady.R64](counting.Simulation())
	require.NoError(t, err)
	split := network.Rule{Fault: network.Partition{Weights: []int{3, 1}, Founders: 400}, Window: parallel.Window{At: 500 * unit, Until: 4000 * unit}}
	r := simtest.Do(t, p, nil, scheduler.Config{Agents: 400, Seed: 1, Faults: []network.Rule{split}}, 5500)
	const tolerance = 4 * 1.5 / 8 // four standard errors of one round
	for part, size := range []float64{300, 100} {
		assert.InDelta(t, math.Log2(size), r.Mean(2500, 4000, func(s observe.Snapshot) float64 { return s.Parts[part].Median }), tolerance)
	}
	assert.Nil(t, r.Last.Parts)
	assert.InDelta(t, math.Log2(400), r.Last.Min, tolerance)
	assert.InDelta(t, math.Log2(400), r.Last.Max, tolerance)
}

func TestAnExponentialDelayIsADelayWithThatLaw(t *testing.T) {
	for _, mean := range []float64{1e-6, 0.3, 5e9} {
		wantStream, stream, earlier := random.Stream(1), random.Stream(1), slices.Repeat([]parallel.Time{0, 7, parallel.Never}, 111)
		want := network.Delay{Law: random.Exponential(mean)}.Route(network.Message{}, slices.Clone(earlier), &wantStream)
		assert.Equal(t, want, network.ExponentialDelay{Mean: mean}.Route(network.Message{}, earlier, &stream))
		assert.Equal(t, wantStream, stream)
	}
}
