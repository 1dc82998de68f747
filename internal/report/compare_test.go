package report

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/chart"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/scheduler/observe"
)

func compare(t *testing.T, dirs ...string) []Section {
	t.Helper()
	sections, err := Compare(dirs)
	require.NoError(t, err)
	return sections
}

func withSeries(t *testing.T, s *results.Summary, rows string) string {
	t.Helper()
	dir := folder(t, s)
	require.NoError(t, os.WriteFile(filepath.Join(dir, results.SeriesFile), []byte(strings.Join(results.SeriesColumns, ",")+rows), 0o666))
	return dir
}

func TestAComparisonNamesTheRunsInWhichSomethingWentWrong(t *testing.T) {
	stalled, halfDone, cut := healthy(), healthy(), healthy()
	stall(stalled)
	halfDone.Exchanges, cut.Complete = &observe.Exchanges{Introduced: 9, HalfDone: 2}, false
	good, bad, doubtful, short := folder(t, healthy()), folder(t, stalled), folder(t, halfDone), folder(t, cut)

	outcome := filepath.Base(good) + ": The median estimate ends at 12, and log2 n is 10."
	assert.Equal(t, Verdict{Text: outcome + " " + outcome}, compare(t, good, good)[0].Verdict)
	s := compare(t, good, bad)[0]
	assert.Equal(t, Verdict{Text: filepath.Base(bad) + ": The clock STALLED at time 2.", Failed: true}, s.Verdict)
	assert.Equal(t, []string{outcome}, s.Sentences)
	v := compare(t, good, doubtful)[0].Verdict
	assert.True(t, v.Troubled)
	assert.Contains(t, v.Text, filepath.Base(doubtful)+": 2 of 9 exchanges were left HALF DONE.")
	assert.True(t, compare(t, good, short)[0].Verdict.Troubled)
	assert.Regexp(t, `^\d+: The clock STALLED.* went wrong in 1 more run\.$`, compare(t, doubtful, short, short, bad)[0].Verdict.Text)
}

func TestARunHasOneColourOnAPageAndItsSectionIsFolded(t *testing.T) {
	stalled := healthy()
	stall(stalled)
	steady := withSeries(t, healthy(), "\n0,0,256,1,5,9,5,0\n9,9,256,1,12,16,12,0\n")
	sections := compare(t, steady, steady, folder(t, stalled))
	for colour, own := range sections[1:] {
		for _, panel := range own.Pictures[0].Figure.Panels {
			for _, s := range panel.Series {
				want := colour
				if s.Name == "log2 n" || s.Name == "tight band" {
					want = chart.Black
				}
				assert.Equal(t, want, s.Colour, s.Name)
			}
		}
	}
	population := sections[0].Pictures[0].Figure.Panels[1].Series[2]
	assert.Equal(t, 2, population.Colour)
	assert.Equal(t, []float64{256, 1024}, population.Y)
	assert.Len(t, compare(t, steady, steady)[0].Pictures[0].Figure.Panels, 1)

	dir := t.TempDir()
	require.NoError(t, Write(dir, sections...))
	page, err := ReadFile(dir, results.ReportFile)
	require.NoError(t, err)
	assert.Equal(t, 3, strings.Count(page.Text, `<details class="section">`))
}

func TestAStateHasOneColourOnAPageThatNoRunHas(t *testing.T) {
	ofStates := func(a, b string) string {
		s := healthy()
		s.Accuracy, s.States = nil, []results.StateCount{{Name: a}, {Name: b}}
		return withSeries(t, s, ",a,b\n0,0,4,0,0,0,0,0,1,3\n9,9,5,0,0,0,0,0,2,3\n")
	}
	got := map[string][]int{}
	for _, section := range compare(t, ofStates("L", "F"), ofStates("X", "L")) {
		for _, panel := range section.Pictures[0].Figure.Panels {
			for _, s := range panel.Series {
				got[s.Name] = append(got[s.Name], s.Colour)
			}
		}
	}
	delete(got, "") // the population
	assert.Equal(t, map[string][]int{"L": {2, 2, 2, 2}, "F": {3, 3}, "X": {4, 4}}, got)
}
