package steady_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/steady"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/protocoltest"
)

func Example() {
	protocol, _ := steady.New[steady.R256](counting.Simulation())
	fmt.Printf("%+v\n", protocol.Band())
	// Output: {Low:-0.25 High:0.25}
}

type state = steady.State[steady.R64]

var protocol, _ = steady.New[steady.R64](counting.Simulation())

func distance(s observe.Snapshot) float64 { return math.Abs(s.Median - math.Log2(float64(s.Agents))) }

func TestPassesTheKit(t *testing.T) { require.NoError(t, protocoltest.Check(protocol, nil)) }

func TestNewcomersAreQuiet(t *testing.T) {
	settled := protocol.Estimating(12)
	next, ticked := protocol.Interact(settled, protocol.Fresh(), agent.Coins{})
	assert.Equal(t, settled, next, "a settled agent ignores a newcomer")
	assert.False(t, ticked)
	next, ticked = protocol.Interact(protocol.Fresh(), settled, agent.Coins{})
	assert.Equal(t, settled, next, "a newcomer copies a settled agent")
	assert.False(t, ticked)
}

func TestTheMedianStaysWithinHalfABitUnderChurn(t *testing.T) {
	stattest.Slow(t)
	for _, c := range []struct{ n, seeds int }{{100, 12}, {1000, 3}} {
		for _, rate := range []float64{0, 0.001, 0.05} {
			t.Run(fmt.Sprintf("n=%d rate=%v", c.n, rate), func(t *testing.T) {
				t.Parallel()
				shares := simtest.Seeds(c.seeds, func(seed uint64) float64 {
					churn := []adversary.Adversary{adversary.Replace{Rate: rate}}
					r := simtest.Do(t, protocol, nil, scheduler.Config{Agents: c.n, Seed: seed, Adversaries: churn}, 3000)
					assert.Empty(t, r.Clock.Stalls)
					return r.Mean(500, 3000, func(s observe.Snapshot) float64 { return map[bool]float64{true: 1}[distance(s) <= 0.5] })
				})
				assert.GreaterOrEqual(t, stat.Mean(shares, nil), 0.95)
			})
		}
	}
}

func TestFollowsACutAndGrowthWithinThreeRounds(t *testing.T) {
	stattest.Slow(t)
	for _, sizes := range [][2]int{{10_000, 500}, {300, 5000}} {
		for seed, rate := range []float64{0.001, 0.05} {
			t.Run(fmt.Sprint(sizes, rate), func(t *testing.T) {
				t.Parallel()
				churn := []adversary.Adversary{adversary.Replace{Rate: rate}, adversary.Resize{At: 400 * parallel.Unit, To: sizes[1]}}
				r := simtest.Do(t, protocol, nil, scheduler.Config{Agents: sizes[0], Seed: uint64(seed), Adversaries: churn}, 1400)
				back := r.Convergence[1].Median.Convergence
				require.NotNil(t, back)
				ticks := r.Snapshots[400+int(back.Float())].Ticks - r.Snapshots[400].Ticks
				assert.LessOrEqual(t, float64(ticks)/float64(sizes[1]), 3.0, "the rounds that it took")
				assert.Greater(t, r.Last.Ticks-r.Snapshots[1000].Ticks, uint64(sizes[1]/2), "the clock still ticks")
			})
		}
	}
}

func TestRecoversFromArbitraryStatesAndCorruption(t *testing.T) {
	stattest.Slow(t)
	arbitrary := func(_ int, rng *random.Stream) state { return protocol.Arbitrary(60, rng) }
	corrupt := adversary.Corrupt{Window: parallel.Window{At: 2500 * parallel.Unit}, Victims: adversary.Victims{Share: 0.3},
		State: func(values adversary.Values, rng *random.Stream) (adversary.Values, error) {
			s := arbitrary(0, rng)
			for i, v := range protocol.Variables() {
				values[i] = v.Get(&s)
			}
			return values, nil
		}}
	for seed := range uint64(4) {
		config := scheduler.Config{Agents: 300, Seed: seed, Adversaries: []adversary.Adversary{adversary.Replace{Rate: 0.01}, corrupt}}
		r := simtest.Do(t, protocol, simtest.Each(arbitrary), config, 5000)
		assert.Greater(t, distance(r.Snapshots[10]), 5.0)
		assert.Less(t, r.Mean(2200, 2500, distance), 0.6)
		assert.Greater(t, r.Snapshots[2501].Max, 30.0)
		assert.Less(t, r.Mean(4700, 5000, distance), 0.6)
	}
}

func meanError[R steady.Registers](t *testing.T) float64 {
	t.Helper()
	p, err := steady.New[R](counting.Simulation())
	require.NoError(t, err)
	return simtest.Do(t, p, nil, scheduler.Config{Agents: 100, Seed: 1}, 15_000).Mean(500, 15_000, distance)
}

// Sixteen times the registers should give a quarter of the error. Each figure averages 80 rounds.
func TestMoreRegistersAreMoreAccurate(t *testing.T) {
	stattest.Slow(t)
	assert.Greater(t, meanError[steady.R16](t), 2*meanError[steady.R256](t))
}
