package stress

import (
	"context"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/counterexample"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/search"
)

var compiler = scenario.Compiler{Catalog: catalog.New(), Memory: 1 << 30}

// races has the examples, with the fewest agents and exchanges that break each. Those were worked out from the protocols.
var races = []struct {
	name              string
	agents, exchanges int
}{
	{"step-down", 2, 2},    // each leader must read the other
	{"lost-update", 3, 2},  // the middle one takes from the richest, and gives to the poorest meanwhile
	{"lost-answer", 2, 1},  // the one hand-over
	{"duplicate", 2, 1},    // the one order
	{"late-answer", 2, 3},  // two reads, and a write between them
	{"three-races", 2, 7},  // two for each of three levels, and one more
	{"stale-rejoin", 2, 1}, // any, so that the rejoin is not judged together with the leave and the join
	{"newcomer", 2, 1},     // one read of the newcomer
	{"dead-sender", 2, 1},  // one read of the primary
}

func example(tb testing.TB, name string) scenario.Scenario {
	tb.Helper()
	s, err := scenario.Load(filepath.Join("..", "..", "examples", "races", name+".yaml"))
	require.NoError(tb, err)
	return s.With("seed", "1")
}

func stress(ctx context.Context, t *testing.T, s scenario.Scenario, onProgress func(float64, string)) (sum *Summary, dir string) {
	t.Helper()
	test, err := New(s, compiler)
	require.NoError(t, err)
	folder, err := results.Target{Dir: filepath.Join(t.TempDir(), "out"), Kind: "stress"}.Create()
	require.NoError(t, err)
	defer folder.Close()
	test.OnProgress = onProgress
	sum, err = test.Run(ctx, folder)
	require.NoError(t, err)
	return sum, folder.Dir
}

func violationOf(t *testing.T, s scenario.Scenario) *results.Violation {
	t.Helper()
	plan, err := compiler.Compile(s)
	require.NoError(t, err)
	summary, err := run.Measure(t.Context(), plan)
	require.NoError(t, err)
	return summary.Violation
}

func TestEachRaceIsFoundAndShrunkAndItsFixIsLeftAlone(t *testing.T) {
	for _, race := range races {
		t.Run(race.name, func(t *testing.T) {
			t.Parallel()
			broken, fixed := example(t, race.name), example(t, race.name+"-fixed")
			assert.Nil(t, violationOf(t, broken.With("engine", "array")), "it is right in the model")

			sum, dir := stress(t.Context(), t, broken, nil)
			require.Len(t, sum.Findings, 1)
			assert.True(t, sum.verdict().Failed)
			assert.LessOrEqual(t, sum.Findings[0].Agents, 2*race.agents)
			assert.LessOrEqual(t, sum.Findings[0].Exchanges, 2*race.exchanges)
			assert.GreaterOrEqual(t, sum.Findings[0].Exchanges, race.exchanges)
			stored, err := scenario.Load(filepath.Join(dir, "finding-1-always.yaml"))
			require.NoError(t, err)
			assert.NotNil(t, violationOf(t, stored))

			sum, _ = stress(t.Context(), t, fixed.With("budget", "2"), nil)
			assert.Empty(t, sum.Findings)
			assert.Equal(t, [2]int{800, 1}, [2]int{sum.Races.Runs, sum.Trials})
		})
	}
}

func TestChurnAloneIsANoteUnlessItIsSearchedFor(t *testing.T) {
	s := example(t, "step-down-fixed").With("budget", "3")
	sum, _ := stress(t.Context(), t, s, nil)
	assert.Empty(t, sum.Findings)
	assert.Contains(t, strings.Join(sum.Races.sentences(1), " "), "--search crash:rate=0.01..1,down=1")
	sum, _ = stress(t.Context(), t, s.With("search", "crash:rate=0.01..1,down=1"), nil)
	require.Len(t, sum.Findings, 1)
	assert.NotEmpty(t, sum.Findings[0].Schedule, sum.Findings[0].NoSchedule)
}

func TestARunTooLargeForAScheduleLosesAgentsFirst(t *testing.T) {
	s := example(t, "step-down").With("engine", "array").With("agents", "6400").With("always", "4 * L > n").With("budget", "1")
	sum, _ := stress(t.Context(), t, s, nil)
	require.Len(t, sum.Findings, 1)
	assert.Equal(t, [2]int{4, 3}, [2]int{sum.Findings[0].Agents, sum.Findings[0].Exchanges})

	sum, _ = stress(t.Context(), t, s.With("start", "counts:L=6400").With("time", "8"), nil)
	require.Len(t, sum.Findings, 1)
	assert.Contains(t, sum.Findings[0].sentence(), "not shrunk to single steps, since the run cannot be turned into a schedule: its agents changed")
}

func TestAnInterruptedSearchForRacesKeepsItsCount(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	sum, _ := stress(ctx, t, example(t, "step-down-fixed"), func(float64, string) { cancel() })
	assert.False(t, sum.Complete)
	assert.Equal(t, 100, sum.Races.Runs)
}

// BenchmarkRunsUntilTheFirstViolation logs, for each way and each race, the median over 5 seeds. A dash is none in 2,000 runs.
func BenchmarkRunsUntilTheFirstViolation(b *testing.B) {
	measure := func(name string, ways ...search.Way) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				b.Log(medians(b, ways))
			}
		})
	}
	for _, way := range search.DefaultWays() {
		measure(way.Name, way)
	}
	measure("each in turn", search.DefaultWays()...)
}

func medians(b *testing.B, ways []search.Way) string {
	b.Helper()
	const seeds, most = 5, 2000
	var cells []string
	for _, race := range races {
		plan, err := compiler.Compile(example(b, race.name))
		require.NoError(b, err)
		var found []int
		for seed := 0; seed < seeds && seed-len(found) <= seeds/2; seed++ {
			plan.Config.Seed = uint64(seed + 1)
			if result := searchOnly(b, plan, search.Options{Runs: most, Ways: ways}); result.Counterexample != nil {
				found = append(found, result.Runs)
			}
		}
		cell := "–"
		if slices.Sort(found); len(found) > seeds/2 {
			cell = strconv.Itoa(found[seeds/2])
		}
		cells = append(cells, race.name+" "+cell)
	}
	return strings.Join(cells, ", ")
}

// searchOnly ends a search when its shrinking begins.
func searchOnly(b *testing.B, plan *scenario.Plan, o search.Options) search.Result {
	b.Helper()
	ctx, cancel := context.WithCancel(b.Context())
	defer cancel()
	subject := counterexample.Subject(compiler, plan)
	setUp := subject.New
	subject.New = func(c scheduler.Config) (*scheduler.Simulation, error) {
		if _, shrinks := c.Async.Delivery.(*delivery.Schedule); shrinks {
			cancel()
		}
		return setUp(c)
	}
	result, err := subject.Search(ctx, o)
	if ctx.Err() == nil {
		require.NoError(b, err)
	}
	return result
}

func BenchmarkASearchThatFindsNothing(b *testing.B) {
	plan, err := compiler.Compile(example(b, "late-answer-fixed"))
	require.NoError(b, err)
	for b.Loop() {
		require.Nil(b, searchOnly(b, plan, search.Options{Runs: 4000}).Counterexample)
	}
}
