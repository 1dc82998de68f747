package counterexample_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/counterexample"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/search"
)

var compiler = scenario.Compiler{Catalog: catalog.New(), Memory: 1 << 30}

func parse(t *testing.T, rules, settings string) (s scenario.Scenario, dir string) {
	t.Helper()
	dir = t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "p.rules"), []byte(rules), 0o600))
	s, err := scenario.Parse("protocol: rules:file=p.rules\nseed: 1\n"+settings, "test", dir)
	require.NoError(t, err)
	return s, dir
}

func compile(t *testing.T, s scenario.Scenario) *scenario.Plan {
	t.Helper()
	plan, err := compiler.Compile(s)
	require.NoError(t, err)
	return plan
}

func TestTheFilesRepeatAFinallyViolationFromAStartOfItsOwn(t *testing.T) {
	s, dir := parse(t, "A + B -> A + A", "start: counts:A=1,B=1\nfinally: B == 1\n")
	c := &search.Counterexample{Agents: 2, Seed: 1}
	path := filepath.Join(dir, "counterexample")
	_, err := counterexample.Write(t.Context(), compiler, s, c, path, "")
	require.ErrorContains(t, err, "break no condition")

	c.Steps = []delivery.Step{{Action: delivery.Meet, Exchange: 1, Agent: 0, Peer: 1}, {Action: delivery.Meet, Exchange: 2, Agent: 1, Peer: 0}}
	summary, err := counterexample.Write(t.Context(), compiler, s, c, path, "two\nlines")
	require.NoError(t, err)
	require.NotNil(t, summary.Violation)
	assert.Equal(t, "finally", summary.Violation.Kind)
	stored, err := scenario.Load(path + ".yaml")
	require.NoError(t, err)
	assert.Empty(t, stored.Inputs)
	assert.Equal(t, "schedule:file=counterexample.schedule", stored.Text("delivery"))
	again, err := run.Measure(t.Context(), compile(t, stored))
	require.NoError(t, err)
	assert.Equal(t, summary.Violation, again.Violation)
}

// With a race, two agents could both step down. The array engine has none, so it takes the third rule.
func TestShrinkingASequentialRunInventsNoRace(t *testing.T) {
	s, _ := parse(t, "L + L -> F + L\nF + F -> K + F\nL + K -> F + K", "agents: 12\nengine: array\nalways: L >= 1\n")
	c, err := counterexample.OfRun(t.Context(), compiler, compile(t, s), nil)
	require.NoError(t, err)
	assert.Equal(t, [2]int{3, 4}, [2]int{c.Agents, c.Exchanges()})
	assert.Equal(t, 1, counterexample.Subject(compiler, compile(t, s)).Config.Async.InFlight)
	assert.Zero(t, counterexample.Subject(compiler, compile(t, s.With("fault", "delay:mean=1"))).Config.Async.InFlight)
}

func TestARunWithNoScheduleSaysWhy(t *testing.T) {
	for condition, why := range map[string]string{"L >= 1": "broke no condition", "F >= 1": "before any step"} {
		s, _ := parse(t, "L + L -> F + L", "agents: 5\ntime: 5\nengine: array\nalways: "+condition)
		_, err := counterexample.OfRun(t.Context(), compiler, compile(t, s), nil)
		require.ErrorIs(t, err, search.ErrNoSchedule)
		assert.ErrorContains(t, err, why)
	}
}
