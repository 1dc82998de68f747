package sweep

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/scheduler/observe"
)

func describe(t *testing.T, dir string) report.Section {
	t.Helper()
	section, err := Describe(dir)
	require.NoError(t, err)
	return section
}

// cells returns a column of the report's first table.
func cells(t *testing.T, s report.Section, name string) (column []string) {
	t.Helper()
	rows := s.Tables[0].Rows
	require.Contains(t, rows[0], name)
	for _, row := range rows[1:] {
		column = append(column, row[slices.Index(rows[0], name)])
	}
	return column
}

// Two agents elect a leader in one interaction, and 1000 cannot in 10,000.
const election = "protocol: rules:file=leader-election.rules\nuntil: silent\ntime: 10\nseed: 1\nruns: 3\nvary: ['agents=2,1000']\n"

func TestRunsThatDidNotStopAreLowerBounds(t *testing.T) {
	dir := t.TempDir()
	doSweep(t, dir, election)
	s := describe(t, dir)
	assert.Equal(t, []string{"0.5", "not within 10"}, cells(t, s, "time to stop"))
	assert.Equal(t, []string{"3 of 3", "0 of 3"}, cells(t, s, "runs that stopped"))
	dots := s.Pictures[1].Figure.Panels[0].Series[0]
	assert.Equal(t, []float64{0.5, 10}, dots.Y)
	assert.Equal(t, []bool{false, true}, dots.AtLeast)
	assert.Equal(t, report.Verdict{Text: "Of 6 runs, 3 never met the stop condition.", Troubled: true}, s.Verdict)
	assert.Equal(t, "point,outcome,runs,share,low,high,agents\n1,several states,3,1,0.438503,1,2\n2,did not stop,3,1,0.438503,1,1000\n", read(t, dir, OutcomesFile))
}

func TestTheEndOfAWhiskerIsMarkedIfOnlyItIsALowerBound(t *testing.T) {
	points := []pointResults{{stopTimes: sample{{1, false}, {2, false}, {9, true}}}}
	f, _ := Manifest{Points: []Point{{Agents: 5}}}.againstSize("time", points, func(p pointResults) sample { return p.stopTimes })
	series := f.Panels[0].Series
	require.Len(t, series, 2)
	assert.Equal(t, []bool{false}, series[0].AtLeast)
	assert.Equal(t, []float64{9}, series[1].Y)
	assert.Equal(t, []bool{true}, series[1].AtLeast)
}

func TestNamedStatesAreShownByTheirCounts(t *testing.T) {
	dir := t.TempDir()
	doSweep(t, dir, election)
	s := describe(t, dir)
	assert.NotContains(t, s.Tables[0].Rows[0], "final median")
	assert.Equal(t, "1", cells(t, s, "final L")[0])
	f := s.Pictures[0].Figure
	assert.True(t, f.SharedX && f.SharedY)
	assert.Equal(t, "% of the agents", f.Panels[0].Y)
	leaders := f.Panels[0].Series[0]
	assert.Equal(t, "L", leaders.Name)
	assert.Equal(t, []float64{100, 50}, leaders.Y)

	// An older version wrote neither the percentiles nor the states.
	old := regexp.MustCompile(`(?m)(,[^,\n]*){6}$`).ReplaceAllString(read(t, dir, AggregateFile), "")
	require.NoError(t, results.WriteText(filepath.Join(dir, AggregateFile), old))
	assert.Equal(t, f, describe(t, dir).Pictures[0].Figure)
}

func TestStatesAndOutputsShareNoVerticalScale(t *testing.T) {
	dir := t.TempDir()
	doSweep(t, dir, tinySweep+"vary: ['protocol=counting,rules:file=leader-election.rules,rules:file=rock-paper-scissors.rules']\n")
	f := describe(t, dir).Pictures[0].Figure
	assert.False(t, f.SharedY)
	var names []string
	for _, panel := range f.Panels {
		for _, series := range panel.Series {
			names = append(names, series.Name)
		}
	}
	assert.Equal(t, "minimum to maximum|5% to 95%|25% to 75%|median|log2 n|L|F|rock|scissors|paper", strings.Join(names, "|"))
}

func TestConvergenceAndAdaptationAreLowerBoundsUpToTheNextEventOrTheEnd(t *testing.T) {
	dir := t.TempDir()
	m := Manifest{Head: results.NewHead("sweep"), Runs: 1, Points: slices.Repeat([]Point{{Agents: 4, Every: parallel.Unit}}, 3)}
	early, late := parallel.Units(3), parallel.Units(7)
	for point, epochs := range [][]observe.Epoch{
		{{Tight: observe.Stay{Convergence: &early}}, {From: parallel.Units(10), Adaptation: &observe.Adaptation{Time: &early}},
			{From: parallel.Units(20), Adaptation: &observe.Adaptation{Time: &late}}, {From: parallel.Units(30)}},
		{{}, {From: parallel.Units(10), Adaptation: &observe.Adaptation{}}},
		{{}},
	} {
		summary := results.Summary{Complete: true, Time: parallel.Units(50)}
		summary.Convergence = epochs
		writeRun(t, dir, m, Ref{point, 0}, summary, "0,0,4,1,1,1,1,0\n", "")
	}
	require.NoError(t, results.WriteJSON(filepath.Join(dir, ManifestFile), m))
	require.NoError(t, os.WriteFile(filepath.Join(dir, results.ScenarioFile), nil, 0o666))
	_, err := Tabulate(dir, m, 0)
	require.NoError(t, err)
	s := describe(t, dir)
	assert.Equal(t, []string{"3", "not within 10", "not within 50"}, cells(t, s, "time to converge"))
	assert.Equal(t, []string{"7", "not within 40", ""}, cells(t, s, "time to adapt"))
	assert.Regexp(t, `,folder,adaptation_time,half_done,warnings\n.*,runs/p001-r001,7,,\n.*,runs/p002-r001,,,\n`, read(t, dir, RunsFile))
}

func TestTheVerdictFailsUnlessEveryRunFinishedAndMetItsExpectations(t *testing.T) {
	const short = "agents: 50\ntime: 10\nseed: 1\nruns: 2\n"
	for file, want := range map[string]report.Verdict{
		short + "protocol: epidemic\nstart: source\n":  {Text: "The median run's final median is 1."},
		short + "expect: in-band-by=1\n":               {Text: "Of 2 runs, 2 missed an expectation, 2 had the median outside the band for most of the time.", Failed: true},
		short + "expect: in-band-by=5\nband: -50,50\n": {Text: "Every run met its expectations."},
	} {
		dir := t.TempDir()
		doSweep(t, dir, file)
		assert.Equal(t, want, describe(t, dir).Verdict)
	}
	cutShort := Summary{Runs: 4, Finished: 1, Failed: 1}
	assert.Equal(t, report.Verdict{Text: "Of 4 runs, 1 failed, 2 did not finish.", Failed: true}, cutShort.problems([]pointResults{{judged: []*judgedRun{{problems: []problem{failed}}}}}))
}
