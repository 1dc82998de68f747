package scheduler_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/network"
)

func TestAStuckAgentIgnoresMessagesWheneverTheyWereSent(t *testing.T) {
	for _, p := range []agent.Protocol[uint64]{mixer{}, twoWayMixer{}} {
		for _, faults := range [][]network.Rule{nil, delayed(random.Constant(2))} {
			for _, engine := range engines {
				stuck := &adversary.Stuck{Window: parallel.Window{At: 5 * unit, Until: 10 * unit}, Victims: adversary.Victims{Count: 4, Pick: adversary.Oldest}}
				sim := simtest.Open(t, p, nil, scheduler.Config{Agents: 10, Seed: 1, Engine: engine, Faults: faults, Adversaries: []adversary.Adversary{stuck}})
				at := func(time parallel.Time) []uint64 {
					require.NoError(t, sim.RunUntil(t.Context(), time*unit))
					return scheduler.States[uint64](sim)
				}
				before, during, after := at(5), at(10), at(20)
				for slot := range 10 {
					assert.Equal(t, slot < 4, before[slot] == during[slot], "agent %d", slot)
					assert.NotEqual(t, during[slot], after[slot])
				}
			}
		}
	}
}

// die takes a new random state in each interaction, whatever it sees.
type die struct{ mixer }

func (die) Interact(_, _ uint64, coins agent.Coins) (uint64, bool) {
	return uint64(coins.IntN(1 << 60)), false
}
func (d die) Respond(u, v uint64, coins agent.Coins) (uint64, bool) { return d.Interact(u, v, coins) }

func TestEachCopyOfAMessageHasItsOwnCoins(t *testing.T) {
	for _, engine := range engines {
		drawn := map[int64][]agent.Role{}
		twice := []network.Rule{{Fault: network.Duplicate{P: 1}}, {Fault: network.Duplicate{P: 1}}}
		simtest.Do(t, die{}, nil, scheduler.Config{Agents: 10, Engine: engine, Faults: twice, OnRecord: func(r scheduler.Record) {
			drawn[r.After[0]] = append(drawn[r.After[0]], r.Role)
		}}, 5)
		require.Len(t, drawn, 4*50)
		for _, roles := range drawn {
			require.Equal(t, []agent.Role{agent.Initiator, agent.Responder}, roles, "both agents of one copy share its coins")
		}
	}
}
