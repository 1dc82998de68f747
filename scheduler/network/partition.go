package network

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Partition splits the agents into parts, and loses every message sent from one to another.
//
// The first agents are split into blocks of consecutive IDs, which are arcs on a ring and
// stripes on a grid. Newcomers are dealt out in turn. An agent never changes its part.
type Partition struct {
	persist.Nothing
	// Weights has each part's relative size, a positive whole number.
	Weights []int
	// Founders is the number of agents at the start of the run.
	Founders int
}

// Part returns an agent's part, from 0.
func (p Partition) Part(id agent.ID) int {
	total := uint64(0)
	for _, w := range p.Weights {
		total += uint64(w)
	}
	place := uint64(id) % total
	if uint64(id) < uint64(p.Founders) {
		place = uint64(id) * total / uint64(p.Founders)
	}
	part := 0
	for ; place >= uint64(p.Weights[part]); part++ {
		place -= uint64(p.Weights[part])
	}
	return part
}

// Route implements [Fault].
func (p Partition) Route(m Message, delays []parallel.Time, _ *random.Stream) []parallel.Time {
	if p.Part(m.Initiator) != p.Part(m.Responder) {
		return delays[:0]
	}
	return delays
}
