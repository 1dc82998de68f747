package stress

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler/observe"
)

func TestTheVerdictOfASearch(t *testing.T) {
	assert.Equal(t, report.Verdict{Text: "No failure was found in 9 trials."}, Summary{Complete: true, Trials: 9}.verdict())
	assert.Equal(t, report.Verdict{Text: "FAILED in 1 of 9 trials.", Failed: true}, Summary{Trials: 9, Failing: 1}.verdict())
	assert.True(t, Summary{Complete: true, NotJudged: []observe.Verdict{{Name: "recovery"}}}.verdict().Failed)
	assert.Contains(t, Summary{Trials: 9}.verdict().Text, "cut short")
}

func TestAViolationIsNeverBadLuck(t *testing.T) {
	assert.Contains(t, Finding{Expectation: "share", Checked: 10}.sentence(), "bad luck")
	assert.NotContains(t, Finding{Expectation: "always", Condition: "L >= 1", Checked: 10}.sentence(), "bad luck")
}

func TestTheDefaultSearchHasASchedulerThatBreaksCensus(t *testing.T) {
	s, err := New(scenario.Scenario{}.With("protocol", "census").With("seed", "5").With("time", "1000"), compiler)
	require.NoError(t, err)
	first := slices.IndexFunc(s.families, func(f *family) bool { return f.key == "scheduler" })
	require.Positive(t, first)
	assert.False(t, s.try(t.Context(), s.trial(0)).breaks("share"))
	assert.True(t, s.try(t.Context(), s.trial(first+1)).breaks("share"))
}
