package reproduce

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/scheduler/observe"
)

// rightRun is a run as the paper has it, which takes a time linear in x for everything.
func rightRun(n int, x float64) *results.Summary {
	time := parallel.Units(linear(x))
	return &results.Summary{
		Agents: n, Ticks: uint64(20 * n), Stop: &results.Stop{Reached: true, Time: &time},
		Report: observe.Report{
			Convergence: []observe.Epoch{{
				Tight: observe.Stay{Convergence: &time},
				Paper: &observe.Stay{Holding: new(parallel.Units(4900)), AtLeast: true},
			}},
			Clock: &observe.ClockReport{
				Bursts: 20, Once: 19, WarmUp: 1, Length: observe.Spread{Max: 20},
				Period: observe.Spread{Count: 18, Min: 100, Mean: linear(x)},
			},
			Space: observe.Space{Variables: map[string]int{"max": 5, "lastMax": 5, "time": 8, "interactions": 9, "coin": 1}},
		},
	}
}

func rightMeasurements() (m measurements) {
	point := func(n int, x float64) []*results.Summary {
		return []*results.Summary{rightRun(n, x), rightRun(n, x), rightRun(n, x), rightRun(n, x)}
	}
	bySize := func(n int) series {
		return series{Agents: n, summaries: [][]*results.Summary{point(n, math.Log2(float64(n)))}}
	}
	byEstimate := func() []series {
		s := series{Agents: 1024}
		for _, estimate := range estimates {
			s.summaries = append(s.summaries, point(1024, float64(estimate+10)))
		}
		return []series{s}
	}
	for n := 100; n <= 1e6; n *= 10 {
		m.newcomers, m.ranges = append(m.newcomers, bySize(n)), append(m.ranges, estimateRange{n, 10, 30})
	}
	m.inflated, m.arbitrary, m.proof = byEstimate(), byEstimate(), []series{bySize(50)}
	return m
}

// notHolding returns the verdicts other than holds, by claim.
func notHolding(m measurements, k int) map[string]string {
	constants := counting.Simulation()
	constants.K = k
	verdicts := map[string]string{}
	for _, c := range m.claims(constants) {
		if c.Verdict != holds {
			verdicts[c.Name] = c.Verdict
		}
	}
	return verdicts
}

func TestTheoremsHoldOfRightRunsWhereTheyCouldFail(t *testing.T) {
	assert.Empty(t, notHolding(rightMeasurements(), 2))
	assert.Equal(t, map[string]string{"holding time": untestable, "holding: the band's upper end": untestable, "bits per agent": untestable},
		notHolding(rightMeasurements(), 16))
	for _, c := range (measurements{}).claims(counting.Simulation()) {
		assert.Equal(t, notRun, c.Verdict, c.Name)
	}
}

func TestEachTheoremFailsOfWrongRuns(t *testing.T) {
	first := func(all []series) *results.Summary { return all[0].summaries[0][0] }
	periods := func(period func(logN float64) float64) func(measurements) {
		return func(m measurements) {
			everyRun(m.newcomers, func(s *results.Summary) { s.Clock.Period.Mean = period(math.Log2(float64(s.Agents))) })
		}
	}
	quadratic := func(all []series) {
		for point, summaries := range all[0].summaries {
			for _, s := range summaries {
				s.Stop.Time = new(parallel.Units(float64(estimates[point] * estimates[point])))
			}
		}
	}
	controlled := map[string]bool{}
	for _, c := range []struct {
		claim, wrong string
		change       func(measurements)
	}{
		{"convergence time from newcomers", "100 + log² n", func(m measurements) {
			everyRun(m.newcomers, func(s *results.Summary) {
				s.Convergence[0].Tight.Convergence = new(parallel.Units(logSquared(math.Log2(float64(s.Agents)))))
			})
		}},
		{"convergence time from newcomers", "never", func(m measurements) { first(m.newcomers).Convergence[0].Tight = observe.Stay{} }},
		{"convergence time from an inflated estimate", "quadratic", func(m measurements) { quadratic(m.inflated) }},
		{"convergence time from an inflated estimate", "never", func(m measurements) { first(m.inflated).Stop.Reached = false }},
		{"convergence time from arbitrary states", "quadratic", func(m measurements) { quadratic(m.arbitrary) }},
		{"holding time", "leaves early", func(m measurements) {
			first(m.newcomers).Convergence[0].Paper = &observe.Stay{Holding: new(parallel.Units(600))}
		}},
		{"holding time", "never enters", func(m measurements) { first(m.newcomers).Convergence[0].Paper = &observe.Stay{} }},
		{"holding: the band's lower end", "too low", func(m measurements) { m.ranges[0].least = 3 }},
		{"holding: the band's upper end", "too high", func(m measurements) { m.ranges[0].greatest = 40 }},
		{"one tick a burst", "one irregular burst", func(m measurements) { first(m.newcomers).Clock.Irregular = 1 }},
		{"one tick a burst", "nothing but warm-up", func(m measurements) { first(m.newcomers).Clock.Once = 0 }},
		{"one tick a burst", "a stall", func(m measurements) { first(m.newcomers).Clock.Stalls = make([]observe.Stall, 1) }},
		{"one tick a burst, under the proof constants", "a burst without end", func(m measurements) {
			first(m.proof).Clock = &observe.ClockReport{Irregular: 1}
		}},
		{"bursts stay apart", "a long burst", func(m measurements) { first(m.newcomers).Clock.Length.Max = 67 }},
		{"bursts stay apart", "ticks without a pause", func(m measurements) { first(m.newcomers).Clock.Period = observe.Spread{} }},
		{"the clock's period", "100 + log² n", periods(logSquared)},
		{"the clock's period", "n^0.15", periods(polynomial)},
		{"the clock's period, from below", "log log n", periods(logLog)},
		{"bits per agent", "a counter that is never reset", func(m measurements) { first(m.newcomers).Space.Variables["interactions"] = 13 }},
	} {
		m := rightMeasurements()
		c.change(m)
		assert.Equal(t, map[string]string{c.claim: fails}, notHolding(m, 2), c.wrong)
		controlled[c.claim] = true
	}
	for _, c := range rightMeasurements().claims(counting.Simulation()) {
		assert.True(t, controlled[c.Name], "%s has no wrong runs to fail", c.Name)
	}
}

func TestAClockThatHasNotTickedYetConfirmsNothing(t *testing.T) {
	all := rightMeasurements().newcomers
	everyRun(all, func(s *results.Summary) { s.Ticks, s.Clock = 0, &observe.ClockReport{} })
	assert.Equal(t, untestable, oneTick("", all).Verdict)
	assert.Equal(t, untestable, overlap(all).Verdict)
	assert.Empty(t, bySize(all, meanPeriod).x)
}

func TestTheBandIsWatchedFromEntryForTheHoldingTime(t *testing.T) {
	// At n = 16 and k = 2 the band begins at 2, and is to hold for 64 units.
	for snapshots, want := range map[string]estimateRange{
		"0,1,50 10,3,9 20,1,8 73,4,12 74,0,60": {16, 1, 12},
		"0,0,1 10,1,5":                         {16, 1, 5},
	} {
		text := strings.Join(results.SeriesColumns, ",") + "\n"
		for snapshot := range strings.FieldsSeq(snapshots) {
			cells := strings.Split(snapshot, ",") // time, min and max
			text += fmt.Sprintf("%s,0,16,%s,0,%s%s\n", cells[0], cells[1], cells[2], strings.Repeat(",0", len(results.SeriesColumns)-6))
		}
		dir := t.TempDir()
		require.NoError(t, os.WriteFile(filepath.Join(dir, results.SeriesFile), []byte(text), 0o600))
		got := estimateRange{16, math.Inf(1), math.Inf(-1)}
		require.NoError(t, got.includeRun(dir, 2))
		assert.Equal(t, want, got)
	}
}

func TestVerdictsOfEarlierChecksAreShownWithAWarning(t *testing.T) {
	for checks, warnings := range map[int]int{0: 1, checksVersion: 0} {
		dir := t.TempDir()
		require.NoError(t, results.WriteJSON(filepath.Join(dir, results.SummaryFile), Summary{
			Head: results.NewHead("reproduce"), Complete: true, Settings: Settings{Only: Parts}, Checks: checks,
			Claims: []Claim{{Verdict: holds}, {Verdict: untestable}, {Verdict: untestable}},
		}))
		section, err := Describe(dir)
		require.NoError(t, err)
		assert.Len(t, section.Warnings, warnings)
		assert.Contains(t, section.Sentences[0], "1 hold, 0 fail, 2 cannot be tested at this scale and 0 were not run")
	}
}

func TestOnlyAContradictedClaimIsFailing(t *testing.T) {
	s := Summary{Claims: []Claim{{Name: "a", Verdict: holds}, {Name: "b", Verdict: fails}, {Name: "c", Verdict: untestable}, {Name: "d", Verdict: notRun}}}
	assert.Equal(t, []string{"b"}, s.FailingClaims())
}
