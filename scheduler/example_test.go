package scheduler_test

import (
	"context"
	"fmt"
	"log"
	"sync"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/scheduler"
)

// An epidemic from one source needs about 2·ln n + 1.2 units, which is 42.6 for a billion agents.
func ExampleNewFromGroups() {
	const n = 1_000_000_000
	groups := []scheduler.Group[toolbox.Value]{{State: 1, Agents: 1}, {State: 0, Agents: n - 1}}
	sim, err := scheduler.NewFromGroups(toolbox.Epidemic{}, groups, scheduler.Config{Agents: n, Seed: 1, Until: scheduler.Consensus})
	if err != nil {
		log.Fatal(err)
	}
	defer sim.Close()

	err = sim.RunUntil(context.Background(), 100*parallel.Unit)
	fmt.Printf("all are infected: %v, at time %.0f, %v\n", sim.Ending() == scheduler.Stopped, sim.Now().Float(), err)
	// Output: all are infected: true, at time 42, <nil>
}

// A channelLink joins the processes of a run that are only goroutines. A real one would use a network.
type channelLink struct {
	inboxes []chan []byte // the scheduler's, and then each host's
	self    uint32
}

func (channelLink) Run() uint64              { return 1 }
func (channelLink) MaxPacket() int           { return 1 << 16 }
func (l channelLink) Packets() <-chan []byte { return l.inboxes[l.self] }

func (l channelLink) Send(to uint32, packet []byte) {
	select {
	case l.inboxes[to] <- packet:
	default: // a link may lose packets, but must not wait
	}
}

// Two hosts hold the agents, and the scheduler only introduces them.
func ExampleServe() {
	ctx, protocol := context.Background(), toolbox.Epidemic{}
	inboxes := []chan []byte{make(chan []byte, 4096), make(chan []byte, 4096), make(chan []byte, 4096)}
	var hosts sync.WaitGroup
	defer hosts.Wait() // they end when the simulation is closed
	for _, number := range []uint32{1, 2} {
		hosts.Go(func() {
			if err := scheduler.Serve(ctx, protocol, channelLink{inboxes, number}, scheduler.Host{Number: number}); err != nil {
				log.Print(err)
			}
		})
	}

	config := scheduler.Config{Agents: 100, Engine: scheduler.Async}
	config.Async.Hosts = scheduler.Hosts{Link: channelLink{inboxes, 0}, Count: 2}
	sim, err := scheduler.New(protocol, nil, config)
	if err != nil {
		fmt.Println(err)
		return
	}
	defer sim.Close()

	fmt.Println(sim.RunUntil(ctx, 5*parallel.Unit), sim.Settle())
	for _, host := range sim.Exchanges().Hosts {
		fmt.Println("host", host.Number, "has", host.Agents, "agents")
	}
	// Output:
	// <nil> <nil>
	// host 1 has 50 agents
	// host 2 has 50 agents
}
