package adversary_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
)

const unit = parallel.Unit

func Example() {
	sim, _ := scheduler.New(toolbox.Epidemic{}, nil, scheduler.Config{Agents: 100, Adversaries: []adversary.Adversary{
		&adversary.Oscillate{Min: 100, Max: 300, Period: 4 * parallel.Unit, Step: parallel.Unit},
	}})
	defer sim.Close()
	_ = sim.Run(context.Background(), 6*parallel.Unit, parallel.Unit, func(s observe.Snapshot) { fmt.Print(s.Agents, " ") })
	// Output: 100 100 200 300 200 100 200
}

// inert never changes a state, so whatever changes is the adversary's doing.
type inert struct{ toolbox.Epidemic }

func (inert) Interact(u, _ toolbox.Value, _ agent.Coins) (toolbox.Value, bool) { return u, false }

// survivors returns the sorted states after so many units. A newcomer has 0.
func survivors(t *testing.T, seed uint64, start []toolbox.Value, units parallel.Time, all ...adversary.Adversary) []toolbox.Value {
	t.Helper()
	sim := simtest.Open(t, inert{}, simtest.Each(func(i int, _ *random.Stream) toolbox.Value { return start[i] }),
		scheduler.Config{Agents: len(start), Seed: seed, Engine: scheduler.Array, Adversaries: all})
	require.NoError(t, sim.RunUntil(t.Context(), units*unit))
	return slices.Sorted(slices.Values(scheduler.States[toolbox.Value](sim)))
}

func sizes(t *testing.T, n int, units float64, all ...adversary.Adversary) (series []int) {
	t.Helper()
	for _, s := range simtest.Do(t, inert{}, nil, scheduler.Config{Agents: n, Adversaries: all}, units).Snapshots {
		series = append(series, s.Agents)
	}
	return series
}

var six = []toolbox.Value{3, 6, 1, 5, 2, 4}

func TestPicks(t *testing.T) {
	for pick, want := range map[adversary.Pick][]toolbox.Value{
		adversary.Highest: {1, 2, 3, 4}, adversary.Lowest: {3, 4, 5, 6}, adversary.Oldest: {1, 2, 4, 5}, adversary.Newest: {1, 3, 5, 6},
	} {
		assert.Equal(t, want, survivors(t, 1, six, 1, adversary.Resize{To: 4, Pick: pick}), pick)
	}
	left := make([]float64, 6)
	for seed := range uint64(1200) {
		left[survivors(t, seed, six, 1, adversary.Resize{To: 1})[0]-1]++
	}
	stattest.ChiSquared(t, slices.Repeat([]float64{1}, 6), left, "the survivor")
	assert.Equal(t, []toolbox.Value{0, 0, 1, 2, 3, 4, 5, 6}, survivors(t, 1, six, 1, adversary.Resize{To: 8}))
}

func TestShapes(t *testing.T) {
	assert.Equal(t, []int{5, 5, 5, 9, 9, 9, 9, 2, 2}, sizes(t, 5, 8, adversary.Sizes{Series: []int{5, 9, -1, 2}, Step: 2 * unit}))
	assert.Equal(t, []int{10, 10, 10, 20, 30, 40, 40}, sizes(t, 10, 6, &adversary.Ramp{Window: parallel.Window{At: unit, Until: 4 * unit}, To: 40, Step: unit}))
	assert.Equal(t, []toolbox.Value{0, 0, 0, 1, 2, 3}, survivors(t, 1, six, 9, adversary.Poach{Window: parallel.Window{Until: 3 * unit}, Count: 1, Every: unit, Refill: true}))
}

func TestReplaceIsAPoissonProcessAtTheCurrentSize(t *testing.T) {
	var counts, squares []float64
	for seed := range uint64(400) {
		script := []adversary.Adversary{adversary.Replace{Rate: 0.1, Window: parallel.Window{At: unit, Until: 5 * unit}}, adversary.Resize{At: 3 * unit, To: 90}}
		last := simtest.Do(t, inert{}, nil, scheduler.Config{Agents: 10, Seed: seed, Adversaries: script}, 8).Last
		count := float64(last.Turnover-80) / 2
		counts, squares = append(counts, count), append(squares, (count-20)*(count-20))
	}
	stattest.Mean(t, 0.1*(2*10+2*90), 0, counts, "the replacements")
	stattest.Mean(t, 20, 0, squares, "their variance")
}

func TestArrivalsComeAtTheirRate(t *testing.T) {
	assert.InDelta(t, 50*20, sizes(t, 0, 30, adversary.Arrivals{Rate: 50, Window: parallel.Window{Until: 20 * unit}})[30], 4*math.Sqrt(1000))
}

func TestLifetimesFollowTheirLawAndKeepTheSize(t *testing.T) {
	const n = 4000
	founders := sizes(t, n, 20, &adversary.Lifetimes{Session: random.Pareto(10, 2), Mean: 10})
	assert.Equal(t, n, founders[5])
	stattest.Count(t, 1.0/16, n, founders[20], "sessions four times the shortest")
	assert.InDelta(t, n, sizes(t, n, 60, &adversary.Lifetimes{Session: random.Exponential(10), Mean: 10, Arrivals: -1})[60], 4*math.Sqrt(n))
}

func TestACrashedAgentComesBackWithItsState(t *testing.T) {
	crash := func() adversary.Adversary {
		return &adversary.Crash{Window: parallel.Window{At: unit}, Victims: adversary.Victims{Count: 2, Pick: adversary.Highest}, Down: random.Constant(3)}
	}
	assert.Equal(t, []toolbox.Value{1, 2, 3, 4}, survivors(t, 1, six, 4, crash()))
	assert.Equal(t, []toolbox.Value{1, 2, 3, 4, 5, 6}, survivors(t, 1, six, 5, crash()))
	stattest.Count(t, 0.5, 2000, sizes(t, 2000, 60, &adversary.Crash{Rate: 0.2, Down: random.Exponential(5)})[60], "agents that are up")
}

func nine(values adversary.Values, _ *random.Stream) (adversary.Values, error) {
	return append(values[:0], 9), nil
}

func TestCorruptAndStuck(t *testing.T) {
	corrupt := adversary.Corrupt{Victims: adversary.Victims{Share: 0.5, Pick: adversary.Lowest}, State: nine}
	assert.Equal(t, []toolbox.Value{4, 5, 6, 9, 9, 9}, survivors(t, 1, six, 1, corrupt))

	stuck := &adversary.Stuck{Window: parallel.Window{Until: 100 * unit}, Victims: adversary.Victims{Count: 1}, Shows: nine}
	r := simtest.Do(t, toolbox.CHVP{}, nil, scheduler.Config{Agents: 20, Adversaries: []adversary.Adversary{stuck}}, 200)
	assert.InDelta(t, 9, r.Mean(1, 100, func(s observe.Snapshot) float64 { return s.Max }), 0)
	assert.Greater(t, r.Mean(50, 100, simtest.Median), 2.0, "the others keep reading it")
	assert.Zero(t, r.Last.Max)
}

func TestSessionsRejoinFreshOrStale(t *testing.T) {
	switches := []adversary.Switch{{Node: 0, Online: true}, {Node: 1, Online: true}, {At: unit, Node: 1}, {At: 2 * unit, Node: 2, Online: true}, {At: 3 * unit, Node: 1, Online: true}}
	assert.Equal(t, []int{2, 2, 1, 2, 3}, sizes(t, 2, 4, &adversary.Sessions{Switches: switches}))
	assert.Equal(t, []toolbox.Value{0, 0, 3}, survivors(t, 1, six[:2], 4, &adversary.Sessions{Switches: switches}))
	assert.Equal(t, []toolbox.Value{0, 3, 6}, survivors(t, 1, six[:2], 4, &adversary.Sessions{Switches: switches, Stale: true}))
}
