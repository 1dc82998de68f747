// This is popemu with one more adversary: go run ./adversary run --adversary halve:every=800
package main

import (
	"errors"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/cmd/cli"
)

// halve removes half of the agents, again and again.
type halve struct {
	persist.Nothing
	every parallel.Time
}

func (h halve) Act(now parallel.Time, pop adversary.Population, rng *random.Stream) (parallel.Time, error) {
	if now > 0 {
		pop.Mark("halved")
		for range pop.Len() / 2 {
			pop.Leave(rng.IntN(pop.Len()))
		}
	}
	return now.Add(h.every), nil
}

func main() {
	cli.Main(cli.Adversary("halve", "Half of the agents leave, again and again", func(p *cli.Params) (adversary.Adversary, error) {
		h := halve{every: p.Time("every", 1000*parallel.Unit, "the time between strikes")}
		if h.every == 0 {
			return nil, errors.New("every must be above 0")
		}
		return h, nil
	}))
}
