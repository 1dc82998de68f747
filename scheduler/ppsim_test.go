package scheduler_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
)

// The figures are ppsim's (github.com/UC-Davis-molecular-computing/ppsim, at c880cc5): the mean count of one
// state at the end, and its standard error. Each run was Simulation(start, reactions, seed=seed, volume=volume).run(units),
// with the seeds 1 to 10,000 for 20 agents, and 1 to 400 for a million.
//
// For 20 agents it had simulator_method="sequential", and its rng, which draws the number of steps, had the seed
// plus a million. With its defaults, two of those means are 3 to 5 standard errors from the master equation's.
// No network here has two rules for a pair with the same products. Of those ppsim keeps only the last.
func TestMeansAreThoseOfPpsim(t *testing.T) {
	const (
		sir    = "S + I -> 2I @ 0.3\nI -> R @ 0.1"
		dimer  = "B + C <-> 2A @ 2, 3"
		sis    = "A + B -> 2B @ 0.5\nB -> A @ 1"
		orders = "B + A -> B + C @ 1\nA + B -> 2A @ 2"
	)
	for _, c := range []struct {
		rules               string
		start               []int
		volume, units       float64
		state               int
		mean, standardError float64
	}{
		{sir, []int{18, 2}, 0, 10, 1, 5.2423, 0.0349},
		{sir, []int{9e5, 1e5}, 0, 10, 1, 308939.6, 43.6},
		{dimer, []int{0, 0, 20}, 0, 0.5, 2, 9.2812, 0.0226},
		{dimer, []int{0, 0, 1e6}, 0, 0.5, 2, 452184.4, 24.9},
		{sis, []int{16, 4}, 5, 1, 1, 5.9227, 0.0317},
		{sis, []int{8e5, 2e5}, 2.5e5, 1, 1, 322179.7, 38.4},
		{orders, []int{10, 10}, 0, 1, 1, 13.3560, 0.0301},
		{orders, []int{5e5, 5e5}, 0, 1, 1, 674739.2, 31.8},
	} {
		p := withRates(t, c.rules)
		p.Volume = c.volume
		runs, engines := 1000, enginesWithRates
		if slices.Max(c.start) > 20 {
			runs, engines = 50, []scheduler.Engine{scheduler.Counts}
		}
		for _, engine := range engines {
			stattest.Mean(t, c.mean, c.standardError, simtest.Seeds(runs, func(seed uint64) float64 {
				return float64(countsAfter(t, p, c.start, scheduler.Config{Engine: engine, Seed: seed}, c.units)[c.state])
			}), fmt.Sprintf("%q from %v on %v", c.rules, c.start, engine))
		}
	}
}

// countsAfter returns the number of agents in each state after some time, given those at the start.
func countsAfter(t *testing.T, p *rules.Protocol, start []int, config scheduler.Config, units float64) []int {
	t.Helper()
	var groups []scheduler.Group[rules.State]
	for s, agents := range start {
		groups = append(groups, scheduler.Group[rules.State]{State: rules.State(s), Agents: agents})
		config.Agents += agents
	}
	if config.Engine != scheduler.Counts {
		return runTo(t, p, inStates(start...), config, units).Classes
	}
	sim, err := scheduler.NewFromGroups(p, groups, config)
	require.NoError(t, err)
	defer sim.Close()
	require.NoError(t, sim.RunUntil(t.Context(), parallel.Units(units)))
	last, err := sim.Snapshot()
	require.NoError(t, err)
	return last.Classes
}
