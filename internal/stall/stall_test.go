package stall_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/stall"
	"github.com/popemu/popemu/scheduler/observe"
)

func measure(t *testing.T, settings string) *results.Summary {
	t.Helper()
	s, err := scenario.Parse("{agents: 200, time: 2000, seed: 1, engine: array, "+settings+"}", "test", "")
	require.NoError(t, err)
	plan, err := scenario.Compiler{Catalog: catalog.New(), Memory: 1 << 30}.Compile(s)
	require.NoError(t, err)
	summary, err := run.Measure(t.Context(), plan)
	require.NoError(t, err)
	return summary
}

// Each scenario also has disturbances that are over long before the stall, or come after it.
func TestAStallIsBlamedOnWhatCausedIt(t *testing.T) {
	const others = "'corrupt:count=1,at=1999', 'stuck:at=1,until=2', 'resize:at=5,to=200', 'crash:at=1990,rate=0.1'"
	first := func(id agent.ID) bool { return id == 0 }
	for _, c := range []struct {
		settings, active string
		reason           results.RewindReason
		culprit          func(agent.ID) bool
	}{
		{"adversary: ['arrivals:rate=0.2,at=700', " + others + "]", "arrivals", results.JustJoined, func(id agent.ID) bool { return id >= 200 }},
		{"adversary: ['crash:rate=0.002,down=100,at=700', " + others + "]", "crash", results.CameBack, nil},
		{"adversary: ['stuck:at=700,pick=oldest,state=estimate:value=13', " + others + "]", "stuck", results.NotChanging, first},
		{"adversary: ['assign:at=700,every=1,count=1,pick=oldest,variable=time,value=0', " + others + "]", "assign", results.Overwritten, first},
		{"adversary: [" + others + "], fault: 'delay:at=700,mean=3,dist=pareto,shape=1.5'", "delay", results.OldMessage, nil},
	} {
		summary := measure(t, c.settings)
		cause := summary.StallCause
		require.NotNil(t, cause, c.active)
		require.Len(t, cause.Active, 1, c.active)
		assert.Contains(t, cause.Active[0], c.active)
		require.Len(t, cause.Rewinds, 3, c.active)
		for _, r := range cause.Rewinds {
			assert.Equal(t, c.reason, r.Reason, c.active)
			assert.True(t, c.culprit == nil || c.culprit(r.Agent), "%s: %v", c.active, r)
			assert.True(t, summary.Clock.Stalls[0].From < r.Time && r.Time < summary.Clock.Stalls[0].To)
			assert.Contains(t, summary.Warnings[0], r.String())
		}
	}
}

func TestWithoutEvidenceAStallIsBlamedOnWhatWasActive(t *testing.T) {
	s := scenario.Scenario{}.With("scheduler", "uniform").With("adversary", "replace:rate=0.1,at=0", "stuck:at=0", "corrupt:at=900,every=0")
	cause := new(stall.Watch).Explain(s, observe.Stall{From: parallel.Unit, To: 800 * parallel.Unit})
	assert.Equal(t, []string{"replace:rate=0.1,at=0", "stuck:at=0"}, cause.Active)
	assert.Contains(t, cause.Likely, "stuck")

	cause = measure(t, "fault: 'loss:p=1', adversary: 'corrupt:count=1,at=1999'").StallCause
	assert.Equal(t, &results.StallCause{Active: []string{"loss:p=1,at=0"}, Likely: "too few of the meetings that the clock needs take place", Rewinds: []results.Rewind{}}, cause)
}
