package sweep

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestAggregateOfRunsThatStopEarlyEmptyOutOrFail(t *testing.T) {
	dir := t.TempDir()
	// So many runs make the cursors read less than a header at a time.
	m := Manifest{Runs: 1 << 16, Keys: []string{"time"}, Points: []Point{{Values: []string{"2.5"}, Agents: 4, Every: parallel.Unit, End: parallel.Units(2.5)}}}
	for run, series := range []string{
		"0,0,4,1,2,3,2,0\n1,4,4,2,7,8,5,0\n2,8,4,3,3,3,3,0\n2.5,10,4,4,4,4,4,0\n",
		"0,0,4,0,5,5,2,0\n0.25,1,4,6,6,9,7,0\n",
		"0,0,4,1,4,4,2,0\n1,4,2,1,1,1,1,0\n2,6,0,,,,,0\n2.5,6,0,,,,,0\n",
		"0,0,4,-9,9,99,2,0\n",
	} {
		r := Ref{0, run}
		require.NoError(t, os.MkdirAll(r.Dir(dir), 0o777))
		require.NoError(t, results.WriteText(filepath.Join(r.Dir(dir), results.SeriesFile), strings.Repeat("header", 200)+"\n"+series))
		require.NoError(t, results.WriteJSON(filepath.Join(r.Dir(dir), results.SummaryFile), results.Summary{Head: results.NewHead("run"), Seed: m.SeedOf(r), Complete: run < 3}))
	}
	var got strings.Builder
	require.NoError(t, writeAggregate(&got, dir, m))
	assert.Equal(t, `point,vary.time,agents,time,runs,running,population,min,median,max
1,2.5,4,0,3,3,4,0,4,5
1,2.5,4,1,3,2,4,1,6,9
1,2.5,4,2,3,2,4,3,3,9
1,2.5,4,2.5,3,2,4,4,4,9
`, got.String())
}
