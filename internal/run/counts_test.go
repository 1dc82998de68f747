package run

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler"
)

// drawForCounts builds a small scenario that counts takes, with an adversary and mostly a stop condition.
func (g *generator) drawForCounts(rng *random.Stream) scenario.Scenario {
	s := scenario.Scenario{}.With("agents", fmt.Sprint(1+rng.IntN(12))).With("time", "8").With("engine", "counts")
	variable := ""
	add := func(key string, choices ...string) {
		for range 20 {
			value := scenario.Value{Text: strings.Replace(choices[rng.IntN(len(choices))], "VARIABLE", variable, 1), Dir: g.dir}
			more := s.WithValues(key, append(s.All(key), value)...)
			if plan, err := g.compiler.Compile(more); err == nil {
				s, variable = more, plan.Model.Variables[0]
				return
			}
		}
	}
	add("protocol", g.specs["protocol"]...)
	add("start", g.specs["start"]...)
	add("adversary", g.specs["adversary"]...)
	if rng.Bool() {
		add("adversary", "replace:rate=1", "replace:rate=0.5,at=1.1,until=4")
	}
	if rng.IntN(4) == 0 {
		add("fault", g.specs["fault"]...)
	}
	add("until", "silent", "consensus", "consensus", "converged", "done")
	return s
}

// ends runs a scenario with many seeds, pausing at an interval. It returns samples of some figures of the end.
func (g *generator) ends(t *testing.T, s scenario.Scenario, runs int, pause parallel.Time) map[string][]float64 {
	t.Helper()
	plan, err := g.compiler.Compile(s)
	require.NoError(t, err)
	samples := map[string][]float64{}
	for seed := range runs {
		// The adversaries that counts takes keep nothing from an earlier run, so one plan serves all.
		plan.Config.Seed = uint64(seed)
		sim, err := plan.Model.New(plan.Start, plan.Config)
		require.NoError(t, err)
		for sim.Ending() == scheduler.Running && sim.Now() < plan.End {
			require.NoError(t, sim.RunUntil(t.Context(), min(plan.End, sim.Now()+pause)))
		}
		end, err := sim.Snapshot()
		require.NoError(t, err)
		require.NoError(t, sim.Close())
		// The engines sum the outputs in other orders, so the last digits of the mean differ.
		for name, x := range map[string]float64{
			"time": end.Time.Float(), "interactions": float64(end.Interactions), "agents": float64(end.Agents),
			"ticks": float64(end.Ticks), "mean output": float64(float32(end.Mean)),
		} {
			samples[name] = append(samples[name], x)
		}
	}
	return samples
}

// greatestGap is the statistic of Kolmogorov and Smirnov, for two samples of one size.
func greatestGap(a, b []float64) float64 {
	slices.Sort(a)
	slices.Sort(b)
	gap := 0
	for _, x := range slices.Concat(a, b) {
		i, _ := slices.BinarySearch(a, x)
		j, _ := slices.BinarySearch(b, x)
		gap = max(gap, i-j, j-i)
	}
	return float64(gap) / float64(len(a))
}

func TestCountsHasTheLawOfArrayOverTheCatalogue(t *testing.T) {
	const scenarios, runs, figures, falseAlarm = 36, 100, 5, 1e-4
	// A gap above this has a chance below 2·exp(−runs·gap²) in each comparison.
	critical := math.Sqrt(math.Log(2*scenarios*figures/falseAlarm) / runs)
	g, rng, stopped := newGenerator(t), random.New(1, "scenarios"), 0
	for judged := 0; judged < scenarios; {
		s := g.drawForCounts(&rng)
		if slices.Max(g.ends(t, s.With("engine", "array"), 3, 8*parallel.Unit)["time"]) == 0 {
			continue // it stops at the start, which tells nothing
		}
		judged++
		pause := []parallel.Time{8 * parallel.Unit, 37 * parallel.Unit / 100}[rng.IntN(2)]
		want, got := g.ends(t, s.With("engine", "array"), runs, 8*parallel.Unit), g.ends(t, s, runs, pause)
		for name := range want {
			assert.Less(t, greatestGap(want[name], got[name]), critical, "%s, with pauses every %v, of %v", name, pause, s.Identity())
		}
		if want["time"][runs/2] < 8 {
			stopped++
		}
	}
	assert.Greater(t, stopped, scenarios/5, "scenarios that mostly stop early")
}
