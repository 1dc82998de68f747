// This is popemu with one more protocol: go run ./protocol run --protocol average --start source
package main

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/cmd/cli"
)

// A state is a plain value: here, the tokens that an agent holds.
type state struct{ Tokens uint32 }

// average spreads tokens evenly. Two agents that meet share theirs, and a coin gives out an odd one.
type average struct{ pile uint32 }

func (average) Fresh() state           { return state{} }
func (a average) Source() state        { return state{a.pile} }
func (average) Output(s state) float64 { return float64(s.Tokens) }

func (average) Variables() []agent.Variable[state] {
	return []agent.Variable[state]{agent.Int("tokens", func(s *state) *uint32 { return &s.Tokens })}
}

// Interact returns the initiator's share, and that no clock ticked.
func (average) Interact(u, v state, coins agent.Coins) (state, bool) {
	return state{(u.Tokens + v.Tokens + uint32(coins.IntN(2))) / 2}, false
}

// Respond gets the same coins, so it knows what the initiator took.
func (a average) Respond(u, v state, coins agent.Coins) (state, bool) {
	taken, _ := a.Interact(u, v, coins)
	return state{u.Tokens + v.Tokens - taken.Tokens}, false
}

func main() {
	cli.Main(cli.Protocol("average", "Tokens spread evenly from the sources", func(p *cli.Params) (agent.Protocol[state], error) {
		return average{uint32(p.Int("pile", 100_000, 1, 1e9, "the tokens of a source"))}, nil
	}))
}
