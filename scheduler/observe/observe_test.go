package observe_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

const unit = parallel.Unit

func Example() {
	fmt.Printf("%+v\n", observe.NewHistogram(map[float64]int{1: 1, 2: 1, 4: 1, 9: 1}).Outputs())
	// Output: {Agents:4 Min:1 Median:2 Max:9 Mean:4}
}

// feed gives a meter one snapshot of 16 agents a unit. In the script, # is all in the band, m
// only the median, a dot is none, and ! is an event after the snapshot before it.
func feed(expect observe.Expectations, script string) observe.Report {
	m, now := observe.Meter{Band: &agent.Band{Low: -1, High: 1}, K: 1, Expect: expect}, -unit
	for _, c := range script {
		if c == '!' {
			m.Event(observe.Event{Time: now, Label: "strike"})
			continue
		}
		now += unit
		o := map[rune]observe.Outputs{'#': {Min: 3, Median: 4, Max: 5}, 'm': {Min: 1, Median: 4.5, Max: 5}, '.': {Min: 9, Median: 9, Max: 9}}[c]
		o.Agents = 16
		m.Snapshot(observe.Snapshot{Time: now, Outputs: o})
	}
	return m.Report()
}

func TestConvergenceAndHoldingFromTheStartAndEachEvent(t *testing.T) {
	r := feed(observe.Expectations{}, "..m###.##!...####")
	stay := func(convergence, holding, settled parallel.Time, atLeast bool) observe.Stay {
		return observe.Stay{Convergence: new(convergence * unit), Holding: new(holding * unit), Settled: new(settled * unit), AtLeast: atLeast}
	}
	require.Len(t, r.Convergence, 2)
	assert.Equal(t, stay(3, 3, 7, false), r.Convergence[0].Tight)
	assert.Equal(t, stay(2, 4, 7, false), r.Convergence[0].Median)
	assert.Equal(t, stay(0, 2, 3, false), *r.Convergence[0].Paper, "the paper's band is 2 to 16 here")
	assert.Equal(t, stay(4, 3, 4, true), r.Convergence[1].Tight)
	assert.InDelta(t, 10.0/14, r.Accuracy.InBand, 1e-12)
	assert.InDelta(t, (0.5+4*5)/14, r.Accuracy.MeanError, 1e-12)
	assert.Equal(t, observe.Stay{}, feed(observe.Expectations{}, "....").Convergence[0].Tight)
}

func TestExpectations(t *testing.T) {
	for _, c := range []struct {
		expect       observe.Expectations
		holds, fails string
	}{
		{observe.Expectations{By: 2 * unit}, "..m.", "...#"},
		{observe.Expectations{By: 2 * unit, All: true}, "..#.", "..m#"},
		{observe.Expectations{Share: 0.75}, "....##.#", "#.#.#"},
		{observe.Expectations{Share: 0.1}, "#.", "...."},
		{observe.Expectations{Recovery: 3 * unit}, "##!..###", "##!...#"},
		{observe.Expectations{Recovery: 3 * unit}, "##!.###", "##!#..#"},
		{observe.Expectations{Recovery: 3 * unit}, "##!.##!.###", "##!.#..##"},
		{observe.Expectations{Recovery: 3 * unit}, "##!..####!..###", "##!..####.#"},
		{observe.Expectations{Recovery: 3 * unit}, "##!.###!####", "##!.###!####.#"},
		{observe.Expectations{Recovery: 3 * unit, All: true}, "##!mm##", "##!mmm#"},
		// An event that comes before the time is up ends the stay, but does not excuse a brief one.
		{observe.Expectations{Recovery: 20 * unit}, "##!.....###!" + strings.Repeat(".", 15) + "###", "##!.......#!" + strings.Repeat(".", 15) + "###"},
	} {
		assert.True(t, feed(c.expect, c.holds).Expectations[0].Held, "%+v on %s", c.expect, c.holds)
		failed := feed(c.expect, c.fails).Expectations[0]
		assert.False(t, failed.Held || failed.NotJudged, "%+v on %s", c.expect, c.fails)
	}
}

func TestAnExpectationThatJudgedNothingDoesNotHold(t *testing.T) {
	// The output moves with the band, and is never seen outside it.
	atOnce := func(recovery parallel.Time) observe.Report {
		m := &observe.Meter{Band: &agent.Band{Low: -1, High: 1}, Expect: observe.Expectations{Recovery: recovery}}
		return follow(m, moment{256, 8}, moment{256, 8}, moment{}, moment{16, 4})
	}
	assert.True(t, atOnce(unit).Expectations[0].Held)

	recovery := observe.Expectations{Recovery: 3 * unit}
	for why, v := range map[string]observe.Verdict{
		"no event":             feed(recovery, "######").Expectations[0],
		"the band cannot tell": feed(recovery, "##!mmmm").Expectations[0],
		"less than 3 after":    feed(recovery, "##!..").Expectations[0],
		"no snapshot came":     atOnce(unit / 2).Expectations[0],
		"only in the last":     feed(observe.Expectations{Share: 0.9}, "....#").Expectations[0],
		"ended before time 9":  feed(observe.Expectations{By: 9 * unit, Share: 0.5}, "###").Expectations[1],
		"go round or to stall": feed(observe.Expectations{NoStall: true}, "######").Expectations[0],
	} {
		assert.True(t, v.NotJudged && !v.Held, why)
		assert.Contains(t, v.Detail, why)
	}
}

// runClock runs a clock of four agents with rounds of 100 until time 1000. The listed agents tick
// one unit apart from each time.
func runClock(bursts map[int][]agent.ID) observe.Report {
	m, ticks, due := observe.Meter{Expect: observe.Expectations{NoStall: true}}, uint64(0), []agent.ID(nil)
	for now := range 1001 {
		due = append(due, bursts[now]...)
		if len(due) > 0 {
			m.Tick(observe.Tick{Time: parallel.Time(now) * unit, Agent: due[0]})
			ticks, due = ticks+1, due[1:]
		}
		sent := uint64(4 * now)
		m.Snapshot(observe.Snapshot{
			Time: parallel.Time(now) * unit, Outputs: observe.Outputs{Agents: 4}, Ticks: ticks, Round: 100, Messages: network.Counts{Sent: sent, Delivered: sent},
		})
	}
	return m.Report()
}

func TestBurstsPeriodsAndStalls(t *testing.T) {
	all := []agent.ID{2, 0, 1, 3}
	good := runClock(map[int][]agent.ID{10: {0, 0, 1, 2, 3}, 200: all, 400: all, 650: all, 900: all})
	assert.True(t, good.Clock.EveryAgentOnce)
	assert.Equal(t, []int{5, 4, 1}, []int{good.Clock.Bursts, good.Clock.Once, good.Clock.WarmUp})
	assert.Equal(t, []float64{200, 250, 197, 3}, []float64{good.Clock.Period.Min, good.Clock.Period.Max, good.Clock.Overlap.Min, good.Clock.Length.Mean})
	assert.True(t, good.Expectations[0].Held)

	for _, odd := range [][]agent.ID{{0, 1, 2}, {0, 1, 2, 2}, {0, 1, 2, 3, 0}, {1}} {
		assert.False(t, runClock(map[int][]agent.ID{10: all, 200: all, 400: odd}).Clock.EveryAgentOnce, odd)
	}
	stalled := runClock(map[int][]agent.ID{10: all, 200: all, 800: all})
	assert.Equal(t, []observe.Stall{{From: 203 * unit, To: 801 * unit}}, stalled.Clock.Stalls)
	assert.False(t, stalled.Expectations[0].Held)
}

func TestSpaceIsEachVariablesWidestValue(t *testing.T) {
	m := observe.Meter{Variables: []string{"a", "b"}}
	m.Snapshot(observe.Snapshot{Bits: []int{5, 1}})
	m.Snapshot(observe.Snapshot{Bits: []int{2, 3}})
	assert.Equal(t, observe.Space{Bits: 8, FinalBits: 5, Variables: map[string]int{"a": 5, "b": 3}}, m.Report().Space)
}

func TestPercentilesIgnoreAFewOutliers(t *testing.T) {
	h := observe.NewHistogram(map[float64]int{1: 4, 10: 1, 11: 20, 12: 49, 13: 21, 60: 5})
	assert.Equal(t, observe.Percentiles{P5: 10, P25: 11, P75: 13, P95: 13}, h.Percentiles())
	assert.Zero(t, observe.Histogram{}.Percentiles())
}

// A moment is a snapshot in which all of so many agents have one output. One with no agents stands
// for an event.
type moment struct {
	agents int
	output float64
}

func follow(m *observe.Meter, moments ...moment) observe.Report {
	now := -unit
	for _, at := range moments {
		if at.agents == 0 {
			m.Event(observe.Event{Time: now, Label: "resize"})
			continue
		}
		now += unit
		m.Snapshot(observe.Snapshot{Time: now, Outputs: observe.Outputs{Agents: at.agents, Min: at.output, Median: at.output, Max: at.output}})
	}
	return m.Report()
}

func TestAdaptationIsTheTimeToHalfOfTheChange(t *testing.T) {
	var event moment
	for name, c := range map[string]struct {
		after []moment
		want  *observe.Adaptation
	}{
		"a cut":           {[]moment{{16, 20}, {16, 18.5}, {16, 18}, {16, 16}}, &observe.Adaptation{Change: -4, Time: new(3 * unit)}},
		"growth":          {[]moment{{1024, 19}, {1024, 21}, {1024, 20}}, &observe.Adaptation{Change: 2, Time: new(2 * unit)}},
		"a ramp":          {[]moment{{512, 20}, {1024, 20.5}, event, {1024, 20.5}, {1024, 21}}, &observe.Adaptation{Change: 2, Time: new(4 * unit)}},
		"no adaptation":   {[]moment{{16, 20}, {16, 24}, {16, 18.1}}, &observe.Adaptation{Change: -4}},
		"too late":        {[]moment{{16, 20}, event, {2, 18}}, &observe.Adaptation{Change: -4}},
		"too small a cut": {[]moment{{200, 20}, {200, 10}}, nil},
	} {
		r := follow(&observe.Meter{Band: &agent.Band{High: 30}}, append([]moment{{256, 3}, {256, 20}, event}, c.after...)...)
		assert.Nil(t, r.Convergence[0].Adaptation, name)
		if got := r.Convergence[1].Adaptation; c.want == nil || got == nil {
			assert.Equal(t, c.want, got, name)
		} else {
			assert.InDelta(t, c.want.Change, got.Change, 1e-9, name)
			assert.Equal(t, c.want.Time, got.Time, name)
		}
	}
}

func TestAnEventIsJudgedOnlyIfTheBandCanTellIt(t *testing.T) {
	for _, c := range []struct {
		high, after float64
		notJudged   bool
	}{{5, 8, true}, {5, 4, true}, {5, 10, false}, {3, 4, false}} {
		r := follow(&observe.Meter{Band: &agent.Band{Low: -1, High: c.high}}, moment{256, 8}, moment{256, 8}, moment{}, moment{16, c.after})
		assert.False(t, r.Convergence[0].Median.NotJudged)
		assert.Equal(t, c.notJudged, r.Convergence[1].Median.NotJudged, "%+v", c)
		assert.Equal(t, c.notJudged, r.Convergence[1].Tight.NotJudged, "%+v", c)
	}
}

// repeatedly returns bursts in which the same agents tick at each multiple of a period, from one time to another.
func repeatedly(bursts map[int][]agent.ID, from, to, period int, agents ...agent.ID) map[int][]agent.ID {
	for now := from; now <= to; now += period {
		bursts[now] = agents
	}
	return bursts
}

func TestABurstIsJudgedBeforeItEnds(t *testing.T) {
	regular := func() map[int][]agent.ID { return repeatedly(map[int][]agent.ID{}, 10, 410, 100, 0, 1, 2, 3) }
	endless := runClock(repeatedly(regular(), 500, 1000, 5, 0, 1, 2, 3)).Clock
	assert.False(t, endless.EveryAgentOnce)
	assert.Equal(t, new(500*unit), endless.EndlessFrom)

	twice := runClock(repeatedly(regular(), 990, 990, 1, 0, 1, 0)).Clock
	assert.False(t, twice.EveryAgentOnce)
	assert.Nil(t, twice.EndlessFrom)
	assert.True(t, runClock(repeatedly(regular(), 990, 990, 1, 0, 1)).Clock.EveryAgentOnce, "the others may still tick")
}

func TestOnlyThreeRoundsOfWarmUpAreExcused(t *testing.T) {
	clock := func(regularFrom int) *observe.ClockReport {
		return runClock(repeatedly(repeatedly(map[int][]agent.ID{}, 10, 910, 100, 0, 1, 1), regularFrom, 910, 100, 0, 1, 2, 3)).Clock
	}
	assert.True(t, clock(310).EveryAgentOnce)
	assert.False(t, clock(410).EveryAgentOnce)
}

func TestOneBusyAgentDoesNotHideAStall(t *testing.T) {
	r := runClock(repeatedly(map[int][]agent.ID{10: {0, 1, 2, 3}, 110: {0, 1, 2, 3}}, 150, 1000, 1, 0))
	assert.Equal(t, []observe.Stall{{From: 113 * unit, To: 1000 * unit, Ongoing: true}}, r.Clock.Stalls)
}

func TestAReturnThatWasFirstSeenTooLateIsLate(t *testing.T) {
	v := feed(observe.Expectations{Recovery: 5 * unit / 2}, "##!..####").Expectations[0]
	assert.False(t, v.Held || v.NotJudged)
}

func TestAnUnfinishedBurstWithChurnIsNotIrregular(t *testing.T) {
	for turnover, irregular := range []int{1, 0} {
		var m observe.Meter
		m.Snapshot(observe.Snapshot{Outputs: observe.Outputs{Agents: 4}, Round: 100})
		m.Tick(observe.Tick{Time: 500 * unit})
		m.Tick(observe.Tick{Time: 501 * unit})
		m.Snapshot(observe.Snapshot{Time: 502 * unit, Outputs: observe.Outputs{Agents: 4}, Round: 100, Ticks: 2, Turnover: uint64(turnover)})
		assert.Equal(t, irregular, m.Report().Clock.Irregular)
	}
}
