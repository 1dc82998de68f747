package sampler

import (
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Regular is a random graph in which every agent has Degree edges, at least 2. It is the union
// of Degree/2 random cycles through all agents and, for an odd degree, a random matching. So it
// is always connected, and a node can be spliced in or out in constant time. Two cycles may
// share an edge, which then counts twice.
type Regular struct {
	Degree int
	persist.State[regularGraph]
}

type regularGraph struct {
	// Ends has Degree entries for each node: its successor and predecessor in each cycle, and
	// then its mate. An unmatched node is its own mate.
	Ends   []int32
	Single int32 // the unmatched node, while their number is odd
}

func (r *Regular) end(node int32, k int) *int32 { return &r.Saved.Ends[int(node)*r.Degree+k] }

// Next implements [Sampler].
func (r *Regular) Next(n int, rng *random.Stream) (Pair, error) {
	for len(r.Saved.Ends) < n*r.Degree {
		r.grow(rng)
	}
	for len(r.Saved.Ends) > n*r.Degree {
		r.shrink()
	}
	for {
		i := rng.IntN(len(r.Saved.Ends))
		if u, v := int32(i/r.Degree), r.Saved.Ends[i]; u != v {
			return Pair{Initiator: u, Responder: v}, nil
		}
	}
}

func (r *Regular) link(from, to int32, k int) { *r.end(from, k), *r.end(to, k+1) = to, from }
func (r *Regular) match(a, b int32)           { *r.end(a, r.Degree-1), *r.end(b, r.Degree-1) = b, a }

func (r *Regular) grow(rng *random.Stream) {
	node := int32(len(r.Saved.Ends) / r.Degree)
	for range r.Degree {
		r.Saved.Ends = append(r.Saved.Ends, node)
	}
	for k := 0; node > 0 && k+1 < r.Degree; k += 2 {
		before := int32(rng.IntN(int(node)))
		r.link(node, *r.end(before, k), k)
		r.link(before, node, k)
	}
	switch {
	case r.Degree%2 == 0:
	case node%2 == 0:
		r.Saved.Single = node
	default: // take a random mate, and leave its old one to the single node
		mate := int32(rng.IntN(int(node)))
		r.match(*r.end(mate, r.Degree-1), r.Saved.Single)
		r.match(node, mate)
	}
}

func (r *Regular) shrink() {
	node := int32(len(r.Saved.Ends)/r.Degree) - 1
	for k := 0; k+1 < r.Degree; k += 2 {
		r.link(*r.end(node, k+1), *r.end(node, k), k)
	}
	switch mate := *r.end(node, r.Degree-1); {
	case r.Degree%2 == 0 || mate == node:
	case node%2 == 0:
		r.match(mate, r.Saved.Single)
	default:
		r.match(mate, mate)
		r.Saved.Single = mate
	}
	r.Saved.Ends = r.Saved.Ends[:int(node)*r.Degree]
}
