package doty_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/doty"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/protocoltest"
)

func Example() {
	var p doty.Protocol
	v, _ := p.Respond(p.Fresh(), p.Fresh(), agent.Coins{})
	fmt.Println("the responder's signal of group 1 is", v.Signal[0])
	// Output: the responder's signal of group 1 is 4
}

func TestPassesTheKit(t *testing.T) { require.NoError(t, protocoltest.Check(doty.Protocol{}, nil)) }

func meet(u, v doty.State, heads bool) (doty.State, doty.State) {
	for turn := uint64(0); ; turn++ {
		if coins := agent.NewCoins(1, turn); coins.Flip() == heads {
			first, _ := doty.Protocol{}.Interact(u, v, agent.NewCoins(1, turn))
			second, _ := doty.Protocol{}.Respond(u, v, agent.NewCoins(1, turn))
			return first, second
		}
	}
}

// signalling returns an agent whose first missing value will be 8.
func signalling(estimate, grv, timer uint8, phase doty.Phase) doty.State {
	return doty.State{Group: 1, Estimate: estimate, GRV: grv, Timer: timer, Phase: phase, Signal: [doty.Groups]uint8{9, 9, 9, 9, 9, 9, 9, 9, 1}}
}

func TestGroupsAndSignals(t *testing.T) {
	u, v := doty.State{Group: 3, Signal: [doty.Groups]uint8{5, 0, 2}}, doty.State{Group: 5, Signal: [doty.Groups]uint8{1, 7}}
	first, second := meet(u, v, true)
	assert.Equal(t, [2]uint8{4, 5}, [2]uint8{first.Group, second.Group})
	assert.Equal(t, [doty.Groups]uint8{4, 6, 1, 16, 20}, first.Signal)
	assert.Equal(t, first.Signal, second.Signal)
	first, second = meet(u, v, false)
	assert.Equal(t, [2]uint8{3, 1}, [2]uint8{first.Group, second.Group})
}

func TestPhases(t *testing.T) {
	waiting := signalling(8, 8, 0, doty.Waiting)
	for estimate, want := range map[uint8]doty.Phase{1: doty.Waiting, 2: doty.Normal, 12: doty.Normal, 13: doty.Waiting} {
		u, _ := meet(signalling(estimate, estimate, 0, doty.Normal), waiting, false)
		assert.EqualValues(t, 8, u.FMV)
		assert.Equal(t, want, u.Phase, "with an estimate of %d", estimate)
	}
	u, v := meet(signalling(20, 0, 31, doty.Waiting), signalling(20, 0, 30, doty.Waiting), false)
	assert.True(t, u.Phase == doty.Updating && u.Timer == 1 && u.GRV > 0 && v.Phase == doty.Waiting, "%+v %+v", u, v)
	u, _ = meet(signalling(20, 7, 31, doty.Updating), waiting, false)
	assert.True(t, u.Phase == doty.Normal && u.Timer == 0 && u.Estimate == 7, "%+v", u)
	u, _ = meet(signalling(20, 3, 5, doty.Updating), signalling(20, 9, 5, doty.Updating), false)
	assert.Equal(t, [2]uint8{20, 9}, [2]uint8{u.Estimate, u.GRV})
	u, _ = meet(signalling(5, 5, 0, doty.Normal), signalling(9, 9, 0, doty.Normal), false)
	assert.EqualValues(t, 9, u.Estimate)
}

// The largest of 5000 GRVs is below 10 once in 17,000 draws, and that of 10 above 20 once in 100,000.
func TestCountsAndFollowsADeepCut(t *testing.T) {
	stattest.Slow(t)
	cut := []adversary.Adversary{adversary.Resize{At: 200 * parallel.Unit, To: 10}}
	r := simtest.Do(t, doty.Protocol{}, nil, scheduler.Config{Agents: 5000, Seed: 1, Adversaries: cut}, 1000)
	before := r.Snapshots[200]
	assert.InDelta(t, before.Min, before.Max, 0)
	assert.GreaterOrEqual(t, before.Min, 10.0)
	assert.Less(t, r.Mean(600, 1000, simtest.Median), before.Min-2)
}

func TestTheSignalThatAnAgentSendsIsNotMissing(t *testing.T) {
	gap := signalling(8, 8, 0, doty.Normal)
	sender := gap
	sender.Group = 9
	u, _ := meet(sender, gap, false)
	assert.EqualValues(t, 9, u.FMV, "the initiator's")
	u, _ = meet(gap, sender, true)
	assert.EqualValues(t, 9, u.FMV, "the responder's")
}
