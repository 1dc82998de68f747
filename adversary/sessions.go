package adversary

import (
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// A Switch is a node of an availability trace coming online or going offline.
type Switch struct {
	At     parallel.Time
	Node   int32
	Online bool
}

// Sessions replays an availability trace. The nodes that come online at time zero are the
// run's first agents, so the run should start with that many.
type Sessions struct {
	// Switches are in time order, and each node's alternate. They are not changed, so runs can
	// share them.
	Switches []Switch
	// Stale makes a node come back with the state that it left with. Otherwise it comes back fresh.
	Stale bool
	persist.State[sessionsState]
}

type sessionsState struct {
	Next  int
	Nodes map[int32]absentAgent
}

// Act implements [Adversary].
func (s *Sessions) Act(now parallel.Time, pop Population, _ *random.Stream) (parallel.Time, error) {
	if s.Saved.Nodes == nil {
		s.Saved.Nodes = map[int32]absentAgent{}
	}
	for ; s.Saved.Next < len(s.Switches); s.Saved.Next++ {
		sw := s.Switches[s.Saved.Next]
		if sw.At > now {
			return sw.At, nil
		}
		node, known := s.Saved.Nodes[sw.Node]
		slot, present := pop.Slot(node.ID)
		var err error
		switch {
		case !known && sw.At == 0 && s.Saved.Next < pop.Len():
			node.ID = pop.ID(s.Saved.Next)
		case !known:
			node.ID, err = pop.Join()
		case sw.Online && !present && node.State != nil:
			err = pop.Rejoin(node.ID, node.State)
			node.State = nil
		case sw.Online && !present:
			node.ID, err = pop.Join()
		case !sw.Online && present:
			if s.Stale {
				node.State = pop.State(slot)
			}
			pop.Leave(slot)
		}
		if err != nil {
			return 0, err
		}
		s.Saved.Nodes[sw.Node] = node
	}
	return parallel.Never, nil
}
