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
	assert.Regexp(t, `</h1>\s*<p class="verdict failure">The clock STALLED[^<]*</p>\s*<ul class="lead">(\s*<li>.*</li>)+\s*</ul>\s*<picture><source [^>]*srcset="data:image/svg.*\s*<p class="warning">`, page.Text)
}

func TestOnlyFiveSentencesAreNotFoldedAway(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, Write(dir, Section{
		Sentences: strings.Fields("s1 s2 s3 s4 s5 s6"), Details: []string{"d1"}, Notes: []string{"n1"},
		Tables: []Table{{Title: "folded", Rows: [][]string{{"a"}}, Folded: true}, {Title: "open", Rows: [][]string{{"b"}}}},
	}))
	page, err := ReadFile(dir, results.ReportFile)
	require.NoError(t, err)
	assert.Regexp(t, `(?s)s5</li>\s*</ul>.*>open<.*<details>.*s6.*d1.*n1.*>folded<.*</details>`, page.Text)
}

func TestThePopulationIsPlottedOnlyIfItChanges(t *testing.T) {
	dir := folder(t, healthy())
	section, err := Run(dir)
	require.NoError(t, err)
	assert.Equal(t, []float64{256, 1024}, section.Pictures[0].Figure.Panels[1].Series[0].Y)

	series := strings.Join(results.SeriesColumns, ",") + "\n0,0,256,1,5,9,5,0\n9,9,256,1,12,16,12,0\n"
	require.NoError(t, os.WriteFile(filepath.Join(dir, results.SeriesFile), []byte(series), 0o666))
	section, err = Run(dir)
	require.NoError(t, err)
	assert.Len(t, section.Pictures[0].Figure.Panels, 1)
}

func TestOnlyAHistoryRepeatsARunOnTheWallClock(t *testing.T) {
	command := func(virtual, hasHistory bool) [2]string {
		s := healthy()
		s.Exchanges, s.Virtual = &observe.Exchanges{}, virtual
		dir := folder(t, s)
		if hasHistory {
			require.NoError(t, os.WriteFile(filepath.Join(dir, results.HistoryFile), nil, 0o666))
		}
		section, err := Run(dir)
		require.NoError(t, err)
		return [2]string{section.CommandTitle, section.Command}
	}
	assert.Equal(t, [2]string{"", "popemu run scenario.yaml"}, command(true, false))
	assert.Equal(t, [2]string{"", "popemu replay ."}, command(false, true))
	assert.Equal(t, [2]string{"To run it again, with other races", "popemu run scenario.yaml"}, command(false, false))
}
