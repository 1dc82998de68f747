package transit

import (
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/network"
)

// The built-in faults that only lose messages are applied to a whole list of pairs at a time. Each
// has its own stream, so that gives the same draws as routing the messages one by one.

// OnlyLoses reports whether a fault is one of those.
func OnlyLoses(f network.Fault) bool {
	switch f.(type) {
	case network.Loss, network.Partition:
		return true
	}
	return false
}

// OnlyLose reports whether no rule ever does more than lose messages.
func (f *Faults) OnlyLose() bool {
	return !slices.ContainsFunc(f.rules, func(r rule) bool { return !OnlyLoses(r.Fault) })
}

// openOnlyLose is OnlyLose for the rules that are open.
func (f *Faults) openOnlyLose() bool {
	return !slices.ContainsFunc(f.rules, func(r rule) bool { return r.open && !OnlyLoses(r.Fault) })
}

// filter removes the lost pairs from a plain batch. The open rules must only lose.
func (f *Faults) filter(batch *step.Batch, agents *step.Roster) {
	for i := range f.rules {
		r := &f.rules[i]
		if !r.open {
			continue
		}
		pairs := batch.Pairs()
		f.kept = slices.Grow(f.kept[:0], len(pairs))[:len(pairs)]
		switch fault := r.Fault.(type) {
		case network.Loss:
			stream := r.rng
			for k := range f.kept {
				f.kept[k] = stream.Float64() >= fault.P
			}
			r.rng = stream
		case network.Partition:
			keepWithinParts(f.kept, pairs, fault, agents)
		}
		batch.Keep(f.kept)
	}
}

func keepWithinParts(kept []bool, pairs []agent.Pair, p network.Partition, agents *step.Roster) {
	// The founders' parts are blocks, so comparing with their edges saves two divisions an agent.
	var room [8]agent.ID
	edges, total, sum := room[:0], 0, 0
	for _, w := range p.Weights {
		total += w
	}
	for _, w := range p.Weights[:len(p.Weights)-1] {
		sum += w
		edges = append(edges, agent.ID((sum*p.Founders+total-1)/total))
	}
	for i, pair := range pairs {
		u, v := agents.ID(pair.Initiator), agents.ID(pair.Responder)
		if max(u, v) >= agent.ID(p.Founders) {
			kept[i] = p.Part(u) == p.Part(v)
			continue
		}
		apart := agent.ID(0)
		for _, edge := range edges {
			apart |= (u - edge) ^ (v - edge)
		}
		kept[i] = apart>>63 == 0
	}
}
