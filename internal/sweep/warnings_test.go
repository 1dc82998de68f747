package sweep

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/scheduler/observe"
)

func TestHalfDoneExchangesHaveAColumnAndOneWarning(t *testing.T) {
	const warning = "in %d of 90 exchanges only one of the two agents took its step, so what the protocol conserves may have changed"
	dir := t.TempDir()
	m := Manifest{Head: results.NewHead("sweep"), Runs: 5, Points: []Point{{Agents: 4, Every: parallel.Unit}}}
	for run, summary := range []results.Summary{
		{Complete: true},
		{Complete: true, Exchanges: &observe.Exchanges{Introduced: 90}},
		{Complete: true, Exchanges: &observe.Exchanges{Introduced: 90, HalfDone: 3}}, // as an older version wrote it
		{Complete: true, Exchanges: &observe.Exchanges{Introduced: 90, HalfDone: 12}, Warnings: []string{fmt.Sprintf(warning, 12)}},
		{Error: "broken", Exchanges: &observe.Exchanges{Introduced: 90, HalfDone: 1}, Warnings: []string{fmt.Sprintf(warning, 1), "slow"}},
	} {
		writeRun(t, dir, m, Ref{0, run}, summary, "0,0,4,1,1,1,1,0\n", "")
	}
	require.NoError(t, results.WriteJSON(filepath.Join(dir, ManifestFile), m))
	require.NoError(t, os.WriteFile(filepath.Join(dir, results.ScenarioFile), nil, 0o666))
	sum, err := Tabulate(dir, m, 0)
	require.NoError(t, err)

	want := []string{
		fmt.Sprintf("3 of 5 runs had a warning like that of run 3 (seed %d, in runs/p001-r003): "+warning, m.SeedOf(Ref{0, 2}), 3),
		fmt.Sprintf("1 of 5 runs had a warning like that of run 5 (seed %d, in runs/p001-r005): slow", m.SeedOf(Ref{0, 4})),
	}
	assert.Equal(t, want, sum.Warnings)
	assert.Equal(t, want, describe(t, dir).Warnings)
	assert.Equal(t, "Of 5 runs, 1 failed, 3 left exchanges half done.", describe(t, dir).Verdict.Text)
	assert.Regexp(t, `,half_done,warnings\n.*r001,,,\n.*r002,,0,\n.*r003,,3,"in 3 of [^|]*"\n.*r004,,12,"in 12 of [^|]*"\n.*r005,,1,"in 1 of .* \| slow"\n$`, read(t, dir, RunsFile))
}

func TestWarningsShareALineOnlyIfTheyAreOfOneKindAndOfDifferentRuns(t *testing.T) {
	var groups warningGroups
	assert.Equal(t, []string{}, groups.lines(3), "JSON must have a list")
	groups.add("A", []string{"host 1 (ash) was lost", "it took 900µs"})
	groups.add("B", []string{"it took 1.5ms", "host 2 (elm) was lost", "host 3 (oak) was lost"})
	groups.add("C", []string{"host 1 (ash) was lost for a while"})
	assert.Equal(t, []string{
		"2 of 3 runs had a warning like that of run A: host 1 (ash) was lost",
		"2 of 3 runs had a warning like that of run A: it took 900µs",
		"1 of 3 runs had a warning like that of run B: host 3 (oak) was lost",
		"1 of 3 runs had a warning like that of run C: host 1 (ash) was lost for a while",
	}, groups.lines(3))
}
