package sweep

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/scheduler/observe"
)

// A madeRun is a run of 1024 agents for 100 units, whose median is 10 except from one time to before another.
type madeRun struct {
	results.Summary
	from, to int
	median   float64
}

// estimate returns a run whose summary flatters it, as one does that begins when the median is in the band.
func estimate(from, to int, median float64) madeRun {
	r := madeRun{results.Summary{Complete: true, Agents: 1024, Interactions: 1, Time: parallel.Units(99), Outputs: &observe.Outputs{Median: 10}}, from, to, median}
	r.Protocol = results.Protocol{Name: "averaging", Estimates: true}
	r.Accuracy = &observe.Accuracy{Band: agent.Band{Low: -0.5, High: 0.5}, Snapshots: 100 - to, InBand: 1, MeanError: 0.1}
	if to == 100 {
		r.Outputs.Median = median
	}
	return r
}

func (r madeRun) with(change func(*results.Summary)) madeRun {
	change(&r.Summary)
	return r
}

func sound() madeRun { return estimate(0, 3, 0) }

func sweepOf(t *testing.T, scenario string, runs ...madeRun) (report.Section, Manifest) {
	t.Helper()
	dir := t.TempDir()
	m := Manifest{Head: results.NewHead("sweep"), Runs: len(runs), Points: []Point{{Agents: 1024, Every: parallel.Unit, End: parallel.Units(99)}}}
	for i, r := range runs {
		var series strings.Builder
		for time := range 100 {
			median := 10.0
			if time >= r.from && time < r.to {
				median = r.median
			}
			fmt.Fprintf(&series, "%d,0,1024,0,%g,20,0,0%s\n", time, median, strings.Repeat(",0", len(r.States)))
		}
		writeRun(t, dir, m, Ref{0, i}, r.Summary, series.String(), "")
	}
	require.NoError(t, results.WriteJSON(filepath.Join(dir, ManifestFile), m))
	require.NoError(t, os.WriteFile(filepath.Join(dir, results.ScenarioFile), []byte(scenario), 0o666))
	_, err := Tabulate(dir, m, 0)
	require.NoError(t, err)
	return describe(t, dir), m
}

func stopsAt(time float64) madeRun {
	return sound().with(func(s *results.Summary) { s.Stop = &results.Stop{Reached: true, Time: new(parallel.Units(time))} })
}

func endsWith(a int) madeRun {
	return sound().with(func(s *results.Summary) {
		s.Accuracy, s.States = nil, []results.StateCount{{Name: "A", Agents: a}, {Name: "B", Agents: 1024 - a}}
	})
}

func outputs(median float64) madeRun {
	return estimate(0, 100, median).with(func(s *results.Summary) { s.Accuracy = nil })
}

func stall(s *results.Summary) { s.Clock = &observe.ClockReport{Stalls: []observe.Stall{{}}} }

func TestOneBadRunIsInTheVerdictWithItsSeedAndCommand(t *testing.T) {
	const far = "came out far from the others"
	for name, c := range map[string]struct {
		others, bad    madeRun
		verdict, about string
	}{
		"never in the band":  {sound(), estimate(0, 100, 2), far, "100% of the time"},
		"at 0 for long":      {sound(), estimate(0, 80, 0), far, "From time 0 to 79 its median was about 0.0, with log2 n at 10.0."},
		"a short collapse":   {sound(), estimate(50, 58, 1), far, "From time 50 to 57"},
		"too high":           {sound(), estimate(50, 70, 19), far, "about 19.0"},
		"at the very end":    {estimate(0, 30, 0), estimate(99, 100, 0), far, "ended with a median of 0"},
		"slow to stop":       {stopsAt(10), stopsAt(50), far, "took 50 units to stop, where the median run took 10"},
		"another state":      {endsWith(1024), endsWith(3), far, "3 agents in A, where the median run had 1,024"},
		"another output":     {outputs(8), outputs(1), far, "median of 1, where the median run had 8"},
		"no stop":            {stopsAt(10), sound().with(func(s *results.Summary) { s.Stop = &results.Stop{} }), "never met the stop condition", "not stopped by time 99"},
		"no agents":          {sound(), sound().with(func(s *results.Summary) { s.Agents, s.Outputs = 0, nil }), "ended with no agents", "No agents"},
		"stalled":            {sound(), sound().with(stall), "stalled", "STALLED"},
		"a lost host":        {sound(), sound().with(func(s *results.Summary) { s.Warnings = []string{"host 2 (elm) was lost"} }), "lost a host", "LOST host 2"},
		"some other warning": {sound(), sound().with(func(s *results.Summary) { s.Warnings = []string{"it was slow"} }), "gave a warning", "it was slow"},
		"a split overlay": {sound(), sound().with(func(s *results.Summary) {
			s.Overlay = &observe.OverlayReport{Split: &observe.OverlaySplit{}}
		}), "had a split overlay", "SPLIT"},
		"races with no history": {sound(), sound().with(func(s *results.Summary) {
			s.Exchanges = &observe.Exchanges{Introduced: 9, HalfDone: 2}
		}), "left exchanges half done", "may come out otherwise"},
	} {
		t.Run(name, func(t *testing.T) {
			s, m := sweepOf(t, "", c.others, c.others, c.bad, c.others)
			assert.Equal(t, report.Verdict{Text: "Of 4 runs, 1 " + c.verdict + ".", Failed: name == "stalled", Troubled: name != "stalled"}, s.Verdict)
			require.Len(t, s.Cases, 1)
			assert.Contains(t, s.Cases[0].Text, c.about)
			assert.Contains(t, s.Cases[0].Text, "seed "+strconv.FormatUint(m.SeedOf(Ref{0, 2}), 10))
			assert.Equal(t, "popemu run runs/p001-r003/scenario.yaml", s.Cases[0].Command)
			assert.NotContains(t, s.Sentences, "No run came out far from the others.")
		})
	}
}

func TestOrdinarySpreadIsNoProblem(t *testing.T) {
	for _, runs := range [][]madeRun{
		{sound(), estimate(0, 4, 0), estimate(0, 2, 0)},
		{stopsAt(10), stopsAt(10), stopsAt(30)},
		{stopsAt(1), stopsAt(4), stopsAt(9), stopsAt(20), stopsAt(90)},
		{endsWith(500), endsWith(500), endsWith(600)},
	} {
		s, _ := sweepOf(t, "", runs...)
		assert.False(t, s.Verdict.Troubled || s.Verdict.Failed, s.Verdict.Text)
		assert.Contains(t, s.Sentences, "No run came out far from the others.")
		assert.Len(t, s.Cases, 1)
	}
	s, _ := sweepOf(t, "", sound(), sound())
	assert.NotContains(t, s.Sentences, "No run came out far from the others.", "none could have")
}

func TestACollapseOfMostRunsIsNotTakenForTheNorm(t *testing.T) {
	s, _ := sweepOf(t, "", sound(), estimate(0, 100, 0), estimate(0, 100, 0))
	assert.Equal(t, report.Verdict{Text: "Of 3 runs, 2 had the median outside the band for most of the time.", Troubled: true}, s.Verdict)
	assert.Contains(t, s.Sentences, "The median run's final median is 0.")
	assert.Equal(t, []string{"10 (0.3 to 10)"}, cells(t, s, "off log2 n in the whole run"))
}

func TestManyRunsWithOneProblemHideNoOther(t *testing.T) {
	runs := []madeRun{estimate(0, 20, 0), estimate(0, 40, 0)}
	for range 7 {
		runs = append(runs, sound().with(stall))
	}
	s, _ := sweepOf(t, "", runs...)
	require.Len(t, s.Cases, mostWorst)
	assert.Contains(t, s.Cases[mostWorst-1].Text, "Run 2 ")
	lines := s.Pictures[0].Figure.Panels[0].Series
	assert.Equal(t, []float64{0, 10}, lines[len(lines)-1].Y[39:41], "the farthest run is drawn")
}

func TestATitleNamesTheRuleFileThoughAnOlderSummaryDoesNot(t *testing.T) {
	old := endsWith(1).with(func(s *results.Summary) { s.Protocol = results.Protocol{Name: "rules"} })
	s, _ := sweepOf(t, "protocol: rules:file=/gone/duel.rules", old)
	assert.Equal(t, "A sweep of duel.rules", s.Title)
}

func TestPlotsAreOfWhatChanges(t *testing.T) {
	const base = "protocol: rules:file=leader-election.rules\nagents: 20\nuntil: silent\ntime: 3\nseed: 1\nruns: 1\n"
	pictures := func(more string) map[string][]string {
		dir, titles := t.TempDir(), map[string][]string{}
		doSweep(t, dir, base+more)
		for _, p := range describe(t, dir).Pictures[1:] {
			for _, panel := range p.Figure.Panels {
				titles[p.Name] = append(titles[p.Name], panel.Title)
			}
		}
		return titles
	}
	assert.Empty(t, pictures("vary: ['every=1,3']"))
	assert.Equal(t, map[string][]string{"stopping-time": {""}}, pictures("vary: ['agents=20,30']"))
	assert.Equal(t, map[string][]string{"population": {"adversary.to=50", "adversary.to=40"}},
		pictures("adversary: resize:at=1,to=50\nvary: ['adversary.to=50,20,40', 'until=silent,none']"))
}
