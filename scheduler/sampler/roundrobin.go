package sampler

import (
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// RoundRobin goes through all n(n−1) ordered pairs in a fixed order. In each unit of time
// every agent initiates once, with the agent a fixed number of slots ahead, and that number
// then grows by one.
type RoundRobin struct {
	persist.State[struct{ Initiator, Skipped int }]
}

// Next implements [Sampler].
func (r *RoundRobin) Next(n int, _ *random.Stream) (Pair, error) {
	s := &r.Saved
	if s.Initiator >= n {
		s.Initiator, s.Skipped = 0, s.Skipped+1
	}
	if s.Skipped >= n-1 {
		s.Skipped = 0
	}
	u := s.Initiator
	s.Initiator++
	return Pair{Initiator: int32(u), Responder: int32((u + s.Skipped + 1) % n)}, nil
}
