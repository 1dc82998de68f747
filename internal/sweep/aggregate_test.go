package sweep

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// writeRun makes a run's folder by hand. A table without rows is left out.
func writeRun(t *testing.T, dir string, m Manifest, r Ref, summary results.Summary, series, percentiles string) {
	t.Helper()
	require.NoError(t, os.MkdirAll(r.Dir(dir), 0o777))
	for name, rows := range map[string]string{results.SeriesFile: series, results.PercentilesFile: percentiles} {
		if rows != "" {
			require.NoError(t, results.WriteText(filepath.Join(r.Dir(dir), name), strings.Repeat("header", 200)+"\n"+rows))
		}
	}
	summary.Head, summary.Seed = results.NewHead("run"), m.SeedOf(r)
	require.NoError(t, results.WriteJSON(filepath.Join(r.Dir(dir), results.SummaryFile), summary))
}

func aggregateOf(t *testing.T, dir string, m Manifest) string {
	t.Helper()
	runs, err := openStore(dir, m)
	require.NoError(t, err)
	_, states := runs.summarise()
	var got strings.Builder
	require.NoError(t, runs.writeAggregate(&got, states))
	return got.String()
}

func TestAggregateOfRunsThatStopEarlyEmptyOutOrFail(t *testing.T) {
	dir := t.TempDir()
	// So many runs make the cursors read less than a header at a time.
	m := Manifest{Runs: 1 << 15, Keys: []string{"time"}, Points: []Point{{Values: []string{"2.5"}, Agents: 4, Every: parallel.Unit, End: parallel.Units(2.5)}}}
	for run, series := range []string{
		"0,0,4,1,2,3,2,0\n1,4,4,2,7,8,5,0\n2,8,4,3,3,3,3,0\n2.5,10,4,4,4,4,4,0\n",
		"0,0,4,0,5,5,2,0\n0.25,1,4,6,6,9,7,0\n",
		"0,0,4,1,4,4,2,0\n1,4,2,1,1,1,1,0\n2,6,0,,,,,0\n2.5,6,0,,,,,0\n",
		"0,0,4,-9,9,99,2,0\n",
	} {
		writeRun(t, dir, m, Ref{0, run}, results.Summary{Complete: run < 3}, series, "")
	}
	assert.Equal(t, `point,vary.time,agents,time,runs,running,population,min,median,max,p5,p25,p75,p95
1,2.5,4,0,3,3,4,0,4,5,,,,
1,2.5,4,1,3,2,4,1,6,9,,,,
1,2.5,4,2,3,2,4,3,3,9,,,,
1,2.5,4,2.5,3,2,4,4,4,9,,,,
`, aggregateOf(t, dir, m))
}

func TestPercentilesAreAggregatedWhereEveryRunHasThem(t *testing.T) {
	dir, done := t.TempDir(), results.Summary{Complete: true}
	m := Manifest{Runs: 3, Points: []Point{{Agents: 4, Every: parallel.Unit, End: parallel.Units(2)}}}
	// The first run's percentiles start late, and the last run ends with two rows of one time.
	writeRun(t, dir, m, Ref{0, 0}, done, "0,0,4,0,5,9,5,0\n1,4,4,0,5,9,5,0\n2,8,4,0,5,9,5,0\n", "1,1,4,6,9\n2,1,2,6,7\n")
	writeRun(t, dir, m, Ref{0, 1}, done, "0,0,4,0,5,9,5,0\n0.5,2,4,0,5,9,5,0\n", "0,1,1,9,9\n0.5,3,3,8,8\n")
	writeRun(t, dir, m, Ref{0, 2}, done, "0,0,4,0,5,9,5,0\n1,4,4,0,5,9,5,0\n2,8,4,0,5,9,5,0\n2,8,2,0,5,10,5,0\n", "0,1,1,9,9\n1,2,2,7,7\n2,0,0,5,5\n2,4,4,9,10\n")
	table := aggregateOf(t, dir, m)
	assert.Equal(t, `point,agents,time,runs,running,population,min,median,max,p5,p25,p75,p95
1,4,0,3,3,4,0,5,9,,,,
1,4,1,3,2,4,0,5,9,2,3,7,8
1,4,2,3,2,4,0,5,10,3,3,8,8
`, table)

	require.NoError(t, results.WriteText(filepath.Join(dir, AggregateFile), table))
	outlines, err := m.Outlines(dir, 1)
	require.NoError(t, err)
	assert.False(t, outlines[0][0].HasPercentiles)
	assert.Equal(t, results.Point{Time: 1, Agents: 4, Median: 5, Max: 9, HasPercentiles: true, P5: 2, P25: 3, P75: 7, P95: 8, States: []float64{}}, outlines[0][1])
}

func TestEarlierPercentilesDoNotStandInForMissingOnes(t *testing.T) {
	dir := t.TempDir()
	m := Manifest{Runs: 1, Points: []Point{{Agents: 4, Every: parallel.Unit, End: parallel.Unit}}}
	writeRun(t, dir, m, Ref{}, results.Summary{Complete: true}, "0,0,4,0,5,9,5,0\n1,4,4,0,5,9,5,0\n", "0,1,4,6,9\n")
	assert.Contains(t, aggregateOf(t, dir, m), "\n1,4,0,1,1,4,0,5,9,1,4,6,9\n1,4,1,1,1,4,0,5,9,,,,\n")
}

func withStates(names ...string) results.Summary {
	s := results.Summary{Complete: true}
	for _, name := range names {
		s.States = append(s.States, results.StateCount{Name: name})
	}
	return s
}

func TestEachStateHasOneColumnThoughPointsDifferInTheirStates(t *testing.T) {
	dir := t.TempDir()
	m := Manifest{Runs: 2, Points: slices.Repeat([]Point{{Agents: 4, Every: parallel.Unit, End: parallel.Unit}}, 2)}
	writeRun(t, dir, m, Ref{0, 0}, withStates("L", "F"), "0,0,4,0,0,0,0,0,4,0\n1,4,4,0,1,1,1,0,2,2\n", "")
	writeRun(t, dir, m, Ref{0, 1}, withStates("L", "F"), "0,0,4,0,0,0,0,0,4,0\n0.75,3,4,0,1,1,1,0,1,3\n", "")
	writeRun(t, dir, m, Ref{1, 0}, withStates("X", "L"), "0,0,4,0,0,1,0,0,3,1\n", "")
	assert.Equal(t, `point,agents,time,runs,running,population,min,median,max,p5,p25,p75,p95,state:L,state:F,state:X
1,4,0,2,2,4,0,0,0,,,,,4,0,
1,4,1,2,1,4,0,1,1,,,,,1.5,2.5,
2,4,0,1,1,4,0,0,1,,,,,1,,3
`, aggregateOf(t, dir, m))
}

func TestADamagedSeriesIsNamed(t *testing.T) {
	m := Manifest{Runs: 1, Points: []Point{{Agents: 4, Every: parallel.Unit, End: parallel.Unit}}}
	for _, series := range []string{"", "0,0,4,0,0,0,0,0\n", "1,0,4,0,0,0,0,0,4\n", "x,0,4,0,0,0,0,0,4\n"} {
		dir := t.TempDir()
		writeRun(t, dir, m, Ref{}, withStates("L"), series, "")
		_, err := Tabulate(dir, m, 0)
		require.ErrorContains(t, err, "series.csv is damaged", series)
	}
}
