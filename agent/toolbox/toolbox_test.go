package toolbox_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/protocoltest"
)

func Example() {
	next, _ := toolbox.CHVP{}.Interact(3, 9, agent.Coins{})
	fmt.Println(next)
	// Output: 8
}

type silencer interface {
	agent.Protocol[toolbox.Value]
	agent.Silencer[toolbox.Value]
}

func TestEachPassesTheKitAndKnowsWhatIsEnabled(t *testing.T) {
	for _, p := range []silencer{toolbox.Epidemic{}, toolbox.CHVP{Top: 9}, toolbox.CLVP{Top: 9}, toolbox.Detection{Threshold: 9}, toolbox.StaticMax{K: 1}} {
		require.NoError(t, protocoltest.Check[toolbox.Value](p, nil))
		for u := range toolbox.Value(10) {
			for v := range toolbox.Value(10) {
				next, _ := p.Interact(u, v, agent.Coins{})
				other := v
				if both, ok := p.(agent.TwoWay[toolbox.Value]); ok {
					other, _ = both.Respond(u, v, agent.Coins{})
				}
				assert.Equal(t, next != u || other != v, p.Enabled(u, v), "%T: %d meets %d", p, u, v)
			}
		}
	}
}

func TestLemmas43And44CHVPFallsTogether(t *testing.T) {
	const n, top, delta = 200, 1000, 20
	span := delta + 2*math.Log2(n)
	for seed := range uint64(10) {
		last := simtest.Do(t, toolbox.CHVP{}, simtest.First[toolbox.Value](top), scheduler.Config{Agents: n, Seed: seed}, 7*span).Last
		assert.LessOrEqual(t, last.Max, float64(top-delta))
		assert.GreaterOrEqual(t, last.Min, top-12*span)
	}
}

func TestCLVPMirrorsCHVP(t *testing.T) {
	config := scheduler.Config{Agents: 100, Seed: 1}
	down := simtest.Do(t, toolbox.CHVP{}, simtest.First[toolbox.Value](50), config, 40).Last
	up := simtest.Do(t, toolbox.CLVP{Top: 50}, simtest.First[toolbox.Value](0), config, 40).Last
	assert.Positive(t, down.Min)
	assert.Equal(t, [2]float64{50 - down.Max, 50 - down.Min}, [2]float64{up.Min, up.Max})
}

func TestDetectionNoticesThatItsSourceHasGone(t *testing.T) {
	leave := []adversary.Adversary{adversary.Change{At: 50 * parallel.Unit, By: -1, Pick: adversary.Oldest}}
	r := simtest.Do(t, toolbox.Detection{Threshold: 40}, simtest.First[toolbox.Value](0), scheduler.Config{Agents: 300, Seed: 1, Adversaries: leave}, 200)
	assert.InDelta(t, 1, r.Snapshots[50].Min, 0)
	assert.Zero(t, r.Last.Max)
}

func TestStaticMaxCannotFollowAShrinkingPopulation(t *testing.T) {
	cut := []adversary.Adversary{adversary.Resize{At: 40 * parallel.Unit, To: 5}}
	r := simtest.Do(t, toolbox.StaticMax{K: 1}, nil, scheduler.Config{Agents: 5000, Seed: 1, Adversaries: cut}, 1000)
	assert.Greater(t, r.Snapshots[40].Min, math.Log2(5000)-4)
	assert.InDelta(t, r.Snapshots[40].Min, r.Last.Min, 0)
}
