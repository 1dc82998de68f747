package sweep

import (
	"encoding/csv"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/results"
)

// At time 2 the population is cut to 3, or to 8.
const cutSweep = `
protocol: rules:file=leader-election.rules
agents: 10
time: 4
seed: 1
runs: 4
adversary: resize:at=2,to=3
vary: ['adversary.to=3,8']
always: ['n >= 5', 'max(n, count("L")) != 3', 'n >= 1']
finally: ['n == 3']
`

func TestARunThatEndedEarlyDecidesOnlyWhatItBroke(t *testing.T) {
	for _, more := range []string{"", "run-folders: false"} {
		dir := t.TempDir()
		require.Equal(t, 8, doSweep(t, dir, cutSweep+more))
		assert.Zero(t, doSweep(t, dir, cutSweep+more), "a violated run is finished")
		rows, err := csv.NewReader(strings.NewReader(read(t, dir, ConditionsFile))).ReadAll()
		require.NoError(t, err)
		var got []string
		for _, row := range rows[1:] {
			got = append(got, strings.Join(row[:9], ";"))
		}
		// Wilson's bound for 4 of 4 is 4 / (4 + 1.96²).
		assert.Equal(t, []string{
			"1;always;n >= 5;4;0;0;1;0.510109;1",
			`1;always;max(n, count("L")) != 3;4;0;0;1;0.510109;1`,
			"1;always;n >= 1;0;0;4;0;0;1",
			"1;finally;n == 3;0;0;4;0;0;1",
			"2;always;n >= 5;0;4;0;0;0;0.489891",
			`2;always;max(n, count("L")) != 3;0;4;0;0;0;0.489891`,
			"2;always;n >= 1;0;4;0;0;0;0.489891",
			"2;finally;n == 3;4;0;0;1;0.510109;1",
		}, got)
		s, err := Describe(dir)
		require.NoError(t, err)
		assert.True(t, s.Verdict.Failed)
		assert.Equal(t, "Of 8 runs, 8 broke a condition.", s.Verdict.Text)
		assert.Equal(t, more != "", strings.Contains(s.Cases[0].Command, "tar -C"))
	}
}

func TestARunThatAViolationEndedHasNoFinalState(t *testing.T) {
	dir := t.TempDir()
	doSweep(t, dir, "{protocol: 'rules:file=leader-election.rules', agents: 6, time: 500, seed: 1, runs: 40, until: silent, always: 'L >= 3'}")
	m, err := ReadManifest(dir)
	require.NoError(t, err)
	runs, err := openStore(dir, m)
	require.NoError(t, err)
	last := aggregate{runs: 40}
	require.NoError(t, runs.aggregates(0, func(a aggregate) error {
		going := 0
		for _, s := range runs.finished(0) {
			if s.Violation.Time >= a.time {
				going++
			}
		}
		assert.Equal(t, going, a.runs)
		last = a
		return nil
	}))
	assert.Less(t, last.runs, 40)
	p, err := runs.readPoint(0)
	require.NoError(t, err)
	assert.Empty(t, p.finalCounts)
	assert.Zero(t, p.stopTimes.exact())
	assert.Zero(t, p.runsWith(unstopped))
	assert.Equal(t, []outcomeCount{{"ended by a violation", 40, 40}}, runs.outcomes(0))
	assert.FileExists(t, filepath.Join(dir, runs.countConditions(0)[0].Example.Folder, results.ScenarioFile))
}
