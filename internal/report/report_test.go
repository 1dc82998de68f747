package report

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/chart"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/scheduler/observe"
)

// healthy is the summary of a run of 1024 agents in which nothing went wrong.
func healthy() *results.Summary {
	return &results.Summary{
		Head: results.NewHead("run"), Complete: true, Agents: 1024, Protocol: results.Protocol{Name: "counting", Estimates: true},
		Outputs: &observe.Outputs{Agents: 1024, Median: 12}, Report: observe.Report{Accuracy: &observe.Accuracy{Band: agent.Band{Low: 1, High: 3}}},
	}
}

func stall(s *results.Summary) {
	s.Clock = &observe.ClockReport{Stalls: []observe.Stall{{From: parallel.Units(2), To: parallel.Units(8)}}}
}

func TestTheVerdictOfARun(t *testing.T) {
	expect := func(all ...observe.Verdict) func(*results.Summary) {
		return func(s *results.Summary) { s.Expectations = all }
	}
	held := observe.Verdict{Name: "share", Held: true}
	for _, c := range []struct {
		change func(*results.Summary)
		text   string
		failed bool
	}{
		{expect(), "ends at 12, inside the tight band of 11 to 13", false},
		{func(s *results.Summary) { s.Outputs.Median = 14 }, "outside the tight band", false},
		{func(s *results.Summary) { s.Outputs.Median = 10 }, "outside the tight band", false},
		{func(s *results.Summary) { s.Outputs = nil }, "No agents are left", false},
		{func(s *results.Summary) {
			s.States = []results.StateCount{{Name: "L", Agents: 1}, {Name: "F", Agents: 1023}}
		}, "is F, with 1,023", false},
		{func(s *results.Summary) { s.Stop = &results.Stop{Condition: "silent"} }, "never held", false},
		{func(s *results.Summary) { s.Complete = false }, "cut short", false},
		{expect(held), "Every expectation held: share.", false},
		{expect(held, observe.Verdict{Name: "recovery", Detail: "too late"}), "recovery FAILED: too late.", true},
		{expect(observe.Verdict{Name: "recovery", NotJudged: true}), "recovery was NOT JUDGED", true},
		{func(s *results.Summary) { s.Error = "no answer" }, "The run FAILED: no answer.", true},
		{stall, "STALLED at time 2.", true},
	} {
		s := healthy()
		c.change(s)
		verdict := runVerdict(s)
		assert.Contains(t, verdict.Text, c.text)
		assert.Equal(t, c.failed, verdict.Failed, c.text)
	}
}

// folder writes the files of a run.
func folder(t *testing.T, s *results.Summary) string {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, results.WriteJSON(filepath.Join(dir, results.SummaryFile), s))
	for name, text := range map[string]string{
		results.ScenarioFile:    "agents: 1024\n",
		results.SeriesFile:      strings.Join(results.SeriesColumns, ",") + "\n0,0,256,1,5,9,5,0\n9,9,1024,1,12,16,12,0\n",
		results.PercentilesFile: "time,p5,p25,p75,p95\n0,2,3,6,7\n9,10,11,13,14\n",
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
	}
	return dir
}

func TestAReportOpensWithItsVerdictAndAPlotThatShowsWhy(t *testing.T) {
	summary := healthy()
	stall(summary)
	summary.Warnings = []string{"it stalled"}
	dir := folder(t, summary)
	section, err := Run(dir)
	require.NoError(t, err)

	series := map[string][]chart.Series{}
	for _, s := range section.Pictures[0].Figure.Panels[0].Series {
		series[s.Name] = append(series[s.Name], s)
	}
	outer, inner, edges := series["5% to 95%"][0], series["25% to 75%"][0], series["tight band"]
	assert.Equal(t, [][]float64{{2, 10}, {3, 11}, {6, 13}, {7, 14}}, [][]float64{outer.Low, inner.Low, inner.High, outer.High})
	assert.Equal(t, [][]float64{{9, 11}, {11, 13}}, [][]float64{edges[0].Y, edges[1].Y})
	assert.Equal(t, []float64{2, 8}, series["clock stalled"][0].X)

	require.NoError(t, Write(dir, section))
	page, err := ReadFile(dir, results.ReportFile)
	require.NoError(t, err)
	assert.Regexp(t, `</h1>\s*<p class="verdict failure">The clock STALLED[^<]*</p>\s*<picture><source [^>]*srcset="data:image/svg.*\s*<p class="warning">`, page.Text)
}

func TestAComparisonNamesTheRunsThatFailed(t *testing.T) {
	stalled := healthy()
	stall(stalled)
	good, bad := folder(t, healthy()), folder(t, stalled)
	section, err := Compare([]string{good, good})
	require.NoError(t, err)
	assert.False(t, section.Verdict.Failed)
	section, err = Compare([]string{good, bad})
	require.NoError(t, err)
	assert.True(t, section.Verdict.Failed)
	assert.Equal(t, filepath.Base(bad)+": The clock STALLED at time 2.", section.Verdict.Text)
}

func TestEachCellOfTheEventsHoldsOneFigure(t *testing.T) {
	units := func(x float64) *parallel.Time { return new(parallel.Units(x)) }
	tables := eventTables([]observe.Epoch{
		{Event: "start", Median: observe.Stay{Convergence: units(273), Holding: units(2)}},
		{Event: "growth", Adaptation: &observe.Adaptation{Change: 2, Time: units(40)},
			Median: observe.Stay{Convergence: units(50), Holding: units(7), AtLeast: true, Settled: units(50)}},
		{Event: "cut", Adaptation: &observe.Adaptation{Change: -4.321}, Median: observe.Stay{Convergence: units(1), Holding: units(9), NotJudged: true}},
	})
	assert.Equal(t, [][]string{
		{"start", "0", "–", "–", "273", "2", "ended outside"},
		{"growth", "0", "+2", "40", "50", "at least 7", "50"},
		{"cut", "0", "-4.32", "never", "not judged", "–", "–"},
	}, tables[0].Rows[1:])
}
