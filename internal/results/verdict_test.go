package results_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/scheduler/observe"
)

func healthy() *results.Summary {
	return &results.Summary{
		Complete: true, Agents: 1024, Protocol: results.Protocol{Name: "census", Estimates: true}, Outputs: &observe.Outputs{Agents: 1024, Median: 10.25},
		Report: observe.Report{Accuracy: &observe.Accuracy{Band: agent.Band{Low: -0.5, High: 0.5}, Snapshots: 500, InBand: 1, MeanOffset: 0.2, MeanError: 0.25}},
	}
}

func stall(s *results.Summary) {
	s.Clock = &observe.ClockReport{Stalls: []observe.Stall{{From: parallel.Units(2), To: parallel.Units(8)}}}
}

func told(s *results.Summary) string { return strings.Join(slices.Concat(s.Sentences()), " ") }

func TestTheVerdictNamesWhatHappened(t *testing.T) {
	expect := func(all ...observe.Verdict) func(*results.Summary) {
		return func(s *results.Summary) { s.Expectations = all }
	}
	held := observe.Verdict{Name: "share", Held: true}
	const fine, troubled, failed = "fine", "troubled", "failed"
	for _, c := range []struct {
		change     func(*results.Summary)
		text, kind string
	}{
		{expect(), "ends at 10.25, and log2 n is 10.", fine},
		{func(s *results.Summary) { s.Outputs.Median = 11 }, "OUTSIDE the band of 9.5 to 10.5", fine},
		{func(s *results.Summary) { s.Outputs.Median = 9 }, "OUTSIDE", fine},
		{func(s *results.Summary) { s.Outputs = nil }, "No agents are left", fine},
		{func(s *results.Summary) {
			s.States = []results.StateCount{{Name: "L", Agents: 256}, {Name: "F", Agents: 768}}
		}, "is F, with 75%", fine},
		{func(s *results.Summary) {
			s.States = []results.StateCount{{Name: "L", Agents: 0}, {Name: "F", Agents: 1024}}
		}, "All agents end in F.", fine},
		{func(s *results.Summary) { s.Stop = &results.Stop{Condition: "silent"} }, "never held", fine},
		{func(s *results.Summary) { s.Complete = false }, "cut short", fine},
		{expect(held), "All that was asked for held: share.", fine},
		{func(s *results.Summary) { s.Warnings = []string{"host 2 (elm) was lost, and its agents with it"} }, "The run LOST host 2. The median", troubled},
		{func(s *results.Summary) { s.Exchanges = &observe.Exchanges{Introduced: 90, HalfDone: 3} }, "3 of 90 exchanges were left HALF DONE.", troubled},
		{func(s *results.Summary) {
			s.Overlay = &observe.OverlayReport{Split: &observe.OverlaySplit{Agents: 10, Overlay: observe.Overlay{Largest: 7}}}
		}, "SPLIT, with up to 30%", troubled},
		{expect(held, observe.Verdict{Name: "recovery", Detail: "too late"}), "recovery FAILED: too late.", failed},
		{expect(observe.Verdict{Name: "recovery", NotJudged: true}), "recovery was NOT JUDGED", failed},
		{func(s *results.Summary) { s.Error = "no answer" }, "The run FAILED: no answer.", failed},
		{stall, "STALLED at time 2.", failed},
	} {
		s := healthy()
		c.change(s)
		verdict := s.Verdict()
		assert.Contains(t, verdict.Text, c.text)
		assert.Equal(t, [2]bool{c.kind == failed, c.kind == troubled}, [2]bool{verdict.Failed, verdict.Troubled}, c.text)
	}
}

func TestTheShareOfTimeInTheBandIsToldOnlyIfItCouldHaveBeenLow(t *testing.T) {
	assert.Contains(t, told(healthy()), "off log2 n by 0.25 on average, and within log2 n ± 0.5 for 100.0% of the time")
	for want, change := range map[string]func(*results.Summary){
		"0.2 above log2 n": func(s *results.Summary) { s.Accuracy.Band.High = 14 },
		"shows nothing":    stall,
		"too late":         func(s *results.Summary) { s.Accuracy.Snapshots = 1 },
		"never came":       func(s *results.Summary) { s.Accuracy.Snapshots = 0 },
	} {
		s := healthy()
		change(s)
		assert.Contains(t, told(s), want)
		assert.NotContains(t, told(s), "%")
	}
}

func TestTheLeadHasFiveSentencesAndNoneIsLost(t *testing.T) {
	s := healthy()
	s.Protocol.File, s.Protocol.Note, s.Exchanges = "mine.star", "It reads high.", &observe.Exchanges{Introduced: 9, Completed: 9, Stale: 1}
	for _, event := range []string{"first", "second"} {
		s.Convergence = append(s.Convergence, observe.Epoch{Event: event, Adaptation: &observe.Adaptation{Change: 1}})
	}
	lead, details := s.Sentences()
	assert.Len(t, lead, results.MostSentences)
	assert.Regexp(t, `^mine.star ran .*"second"`, strings.Join(lead, " "))
	assert.Regexp(t, `Of 9 exchanges.*"first".*stale`, strings.Join(details, " "))
}

func TestTheTableOfEventsIsInPlainWords(t *testing.T) {
	units := func(x float64) *parallel.Time { return new(parallel.Units(x)) }
	for want, stay := range map[string]observe.Stay{
		"never": {},
		"273 units; left 2 later, and ended outside":                  {Convergence: units(273), Holding: units(2)},
		"in it already; left 2 later, and was back for good after 40": {Convergence: units(0), Holding: units(2), Settled: units(40)},
		"50 units, and stayed":                                        {Convergence: units(50), Holding: units(7), AtLeast: true},
		"50 units, at the very end":                                   {Convergence: units(50), Holding: units(0), AtLeast: true},
		"the band is too wide to tell":                                {Convergence: units(1), Holding: units(9), NotJudged: true},
	} {
		s := healthy()
		s.Convergence = []observe.Epoch{{Event: "start", Median: stay}}
		_, rows := s.EventTable()
		assert.Equal(t, []string{"start", "0", want, "never"}, rows[1])
	}
}
