// This is popemu with one more delivery scheduler: go run ./delivery run --delivery newest:open=8
package main

import (
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/cmd/cli"
	"github.com/popemu/popemu/scheduler/delivery"
)

// newest keeps some messages under way, and mostly lets the last one overtake the others.
type newest struct{ open int }

func (n newest) Next(v *delivery.View, rng *random.Stream) (delivery.Step, error) {
	switch {
	case rng.IntN(10) == 0 || !v.CanBegin:
		return v.Oldest(), nil
	case len(v.Messages) < n.open:
		return delivery.Step{Action: delivery.Begin}, nil
	}
	return v.Messages[len(v.Messages)-1].Step(delivery.Deliver), nil
}

func main() {
	cli.Main(cli.Delivery("newest", "The last message overtakes the others", func(p *cli.Params) (delivery.Scheduler, error) {
		return newest{open: p.Int("open", 4, 1, 100, "how many messages are under way")}, nil
	}))
}
