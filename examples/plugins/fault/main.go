// This is popemu with one more fault: go run ./fault run --fault deaf:count=10,at=50
package main

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/cmd/cli"
	"github.com/popemu/popemu/scheduler/network"
)

// deaf loses every message to the first few agents.
type deaf struct {
	persist.Nothing
	count agent.ID
}

func (d deaf) Route(m network.Message, delays []parallel.Time, _ *random.Stream) []parallel.Time {
	if m.Initiator < d.count {
		return nil
	}
	return delays
}

func main() {
	cli.Main(cli.Fault("deaf", "Some agents hear nothing", func(p *cli.Params) (network.Fault, error) {
		return deaf{count: agent.ID(p.Int("count", 1, 1, 1e6, "how many agents"))}, nil
	}))
}
