// This is popemu with one more scheduler: go run ./sampler run --scheduler hubs:count=3
package main

import (
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/cmd/cli"
	"github.com/popemu/popemu/scheduler/sampler"
)

// hubs lets agents meet only through the first few.
type hubs struct {
	persist.Nothing // it remembers nothing, so it can be checkpointed
	count           int
}

func (h hubs) Next(n int, rng *random.Stream) (sampler.Pair, error) {
	hub := rng.IntN(min(h.count, n))
	pair := []int32{int32(hub), int32((hub + 1 + rng.IntN(n-1)) % n)}
	random.Shuffle(rng, pair)
	return sampler.Pair{Initiator: pair[0], Responder: pair[1]}, nil
}

func main() {
	cli.Main(cli.Sampler("hubs", "Agents meet only through a few hubs", func(p *cli.Params) (sampler.Sampler, error) {
		return hubs{count: p.Int("count", 1, 1, 1e6, "how many hubs")}, nil
	}))
}
