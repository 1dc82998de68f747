package agent_test

import (
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

type State struct{ Roll uint8 } // 0 until the agent has rolled

// In Highest every agent rolls a die, and the highest roll spreads.
type Highest struct{}

func (Highest) Fresh() State { return State{} }

func (Highest) Interact(u, v State, coins agent.Coins) (next State, ticked bool) {
	if u.Roll == 0 {
		u.Roll = uint8(1 + coins.IntN(6))
	}
	return State{max(u.Roll, v.Roll)}, false
}

func (Highest) Output(s State) float64 { return float64(s.Roll) }

func (Highest) Variables() []agent.Variable[State] {
	return []agent.Variable[State]{agent.Int("roll", func(s *State) *uint8 { return &s.Roll })}
}

// A protocol is a pure function, so it can be tried by hand. Here three agents meet in a ring.
// Package scheduler does the same for millions, with random pairs.
func Example() {
	var protocol agent.Protocol[State] = Highest{}
	states := []State{protocol.Fresh(), protocol.Fresh(), protocol.Fresh()}
	coins := random.New(1, "coins")
	for i := range uint64(5) {
		u, v := i%3, (i+1)%3
		states[u], _ = protocol.Interact(states[u], states[v], agent.NewCoins(coins, i))
		fmt.Println("agent", u, "read agent", v, "and the states are", states)
	}
	// Output:
	// agent 0 read agent 1 and the states are [{3} {0} {0}]
	// agent 1 read agent 2 and the states are [{3} {2} {0}]
	// agent 2 read agent 0 and the states are [{3} {2} {3}]
	// agent 0 read agent 1 and the states are [{3} {2} {3}]
	// agent 1 read agent 2 and the states are [{3} {3} {3}]
}
