package sweep

import (
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler/observe"
)

func TestEveryEndingHasItsOutcome(t *testing.T) {
	same, spread := &observe.Outputs{Min: -1, Max: -1}, &observe.Outputs{Max: 1}
	allB := []results.StateCount{{Name: "A"}, {Name: "B", Agents: 3}}
	both := []results.StateCount{{Name: "A", Agents: 1}, {Name: "B", Agents: 2}}
	for want, s := range map[string]results.Summary{
		"run failed":      {Agents: 3, Outputs: same, States: allB},
		"no agents":       {Complete: true, States: allB[:1]},
		"B":               {Complete: true, Agents: 3, Outputs: same, States: allB, Stop: &results.Stop{}},
		"did not stop":    {Complete: true, Agents: 3, Outputs: same, States: both, Stop: &results.Stop{}},
		"all output -1":   {Complete: true, Agents: 3, Outputs: same, States: both},
		"several states":  {Complete: true, Agents: 3, Outputs: spread, States: both, Stop: &results.Stop{Reached: true}},
		"several outputs": {Complete: true, Agents: 3, Outputs: spread},
	} {
		assert.Equal(t, want, outcomeOf(&s))
	}
}

// The ends of the score interval are the probabilities from which the share is 1.96 standard errors away.
func TestTheIntervalIsWilsons(t *testing.T) {
	for _, c := range []outcomeCount{{runs: 1, total: 2}, {runs: 81, total: 263}, {runs: 1, total: 4000}} {
		low, high := c.interval()
		for want, p := range map[float64]float64{0.975: low, 0.025: high} {
			count := distuv.Binomial{N: float64(c.total), P: p}
			assert.InDelta(t, want, distuv.UnitNormal.CDF((float64(c.runs)-count.Mean())/count.StdDev()), 1e-9)
		}
	}
	low, high := outcomeCount{runs: 8, total: 8}.interval()
	assert.InDelta(t, 8/(8+1.96*1.96), low, 1e-4)
	assert.InDelta(t, 1, high, 1e-12)
}

// The exact values in these tests come from the Markov chain of approximate majority.
const majority = "protocol: rules:file=approximate-majority.rules\nseed: 1\nrun-folders: false\n"

func TestOutcomesOfApproximateMajorityHaveTheirExactProbabilities(t *testing.T) {
	t.Parallel()
	const runs, allA, allU = 1000, 0.8866454, 0.00095529
	dir := t.TempDir()
	doSweep(t, dir, majority+"start: counts:A=6,B=4\nuntil: silent\nevery: 100\nruns: 1000\n")
	counts := map[string]int{}
	require.NoError(t, results.ReadRows(filepath.Join(dir, OutcomesFile), 6, func(row []string) {
		counts[row[1]] = int(results.Number(row[2]))
		share := results.Number(row[3])
		assert.InDelta(t, results.Number(row[2])/runs, share, 1e-12)
		assert.Less(t, results.Number(row[4]), share)
		assert.Greater(t, results.Number(row[5]), share)
	}))
	assert.Equal(t, runs, counts["A"]+counts["B"]+counts["U"])
	stattest.Count(t, allA, runs, counts["A"], "all A")
	stattest.Count(t, 1-allA-allU, runs, counts["B"], "all B")
	stattest.Count(t, allU, runs, counts["U"], "all U")
}

func TestAggregatedCountsOfApproximateMajorityHaveTheirExactMeans(t *testing.T) {
	t.Parallel()
	const runs = 400
	dir := t.TempDir()
	doSweep(t, dir, majority+"start: counts:A=51,B=49\ntime: 5\nevery: 2.5\nruns: 400\n")
	m, err := ReadManifest(dir)
	require.NoError(t, err)
	states, err := aggregatedStates(dir)
	require.NoError(t, err)
	meanA := map[float64]float64{}
	require.NoError(t, ReadAggregate(dir, m, func(_ int, row results.Point) { meanA[row.Time] = row.States[slices.Index(states, "A")] }))
	assert.InDelta(t, 37.95259, meanA[2.5], 4*12.21859/math.Sqrt(runs))
	assert.InDelta(t, 51.61101, meanA[5], 4*35.05979/math.Sqrt(runs))
}
