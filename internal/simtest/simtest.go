// Package simtest runs protocols for the project's tests.
package simtest

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
)

// Open returns a simulation that is closed when the test ends.
func Open[S comparable](tb testing.TB, p agent.Protocol[S], start agent.Start[S], config scheduler.Config) *scheduler.Simulation {
	tb.Helper()
	sim, err := scheduler.New(p, start, config)
	require.NoError(tb, err)
	tb.Cleanup(func() { require.NoError(tb, sim.Close()) })
	return sim
}

// A Run is what a protocol did, on the array engine unless the config names the other.
type Run struct {
	// Snapshots has one for each unit, and one at the end.
	Snapshots []observe.Snapshot
	Last      observe.Snapshot
	Digest    string
	observe.Report
}

// Do runs a protocol for so many units, or until it stops.
func Do[S comparable](tb testing.TB, p agent.Protocol[S], start agent.Start[S], config scheduler.Config, units float64) (r Run) {
	tb.Helper()
	var meter observe.Meter
	if e := scheduler.AbilitiesOf(p).Estimator; e != nil {
		meter.Band = new(e.Band())
		config.Band = e.Band()
	}
	config.OnTick, config.OnEvent = meter.Tick, meter.Event
	if config.Engine == "" {
		config.Engine = scheduler.Array
	}
	sim, err := scheduler.New(p, start, config)
	require.NoError(tb, err)
	defer sim.Close()
	require.NoError(tb, sim.Run(tb.Context(), parallel.Units(units), parallel.Unit, func(s observe.Snapshot) {
		meter.Snapshot(s)
		r.Snapshots, r.Last = append(r.Snapshots, s), s
	}))
	r.Digest, r.Report = sim.Digest(), meter.Report()
	return r
}

// Mean averages a figure over the snapshots of the times from one to another.
func (r Run) Mean(from, to int, figure func(observe.Snapshot) float64) float64 {
	sum := 0.0
	for _, s := range r.Snapshots[from : to+1] {
		sum += figure(s)
	}
	return sum / float64(to+1-from)
}

// Median is a figure for [Run.Mean].
func Median(s observe.Snapshot) float64 { return s.Median }

// Each returns the start that asks for the state of each agent in turn.
func Each[S comparable](state func(i int, rng *random.Stream) S) agent.Start[S] {
	return func(states []S, rng *random.Stream) error {
		for i := range states {
			states[i] = state(i, rng)
		}
		return nil
	}
}

// First returns the start in which the first agent has a state, and the others are fresh.
func First[S comparable](state S) agent.Start[S] {
	return func(states []S, _ *random.Stream) error {
		states[0] = state
		return nil
	}
}

// Seeds measures something once for each of the seeds from 1 to n.
func Seeds(n int, measure func(seed uint64) float64) []float64 {
	samples := make([]float64, n)
	for i := range samples {
		samples[i] = measure(uint64(i + 1))
	}
	return samples
}
