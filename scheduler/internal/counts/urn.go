package counts

import (
	"math/bits"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/draw"
)

// A stateID is the number of a state in a [table].
type stateID = int32

// An urn holds agents as a count for each state. It is a Fenwick tree too, so that drawing one
// takes time in proportion to the logarithm of the states.
type urn struct {
	counts []int // its length is a power of two
	tree   []int // tree[i] sums the counts of the i&-i states before i
	total  int
}

// reserve makes room for so many states.
func (u *urn) reserve(states int) {
	if states > len(u.counts) {
		size := 1 << bits.Len(uint(states-1))
		u.counts = append(u.counts, make([]int, size-len(u.counts))...)
		u.tree = make([]int, size)
		u.rebuild()
	}
}

// rebuild must be called after the counts have been changed directly.
func (u *urn) rebuild() {
	u.total = 0
	clear(u.tree)
	for s, count := range u.counts {
		u.total += count
		if i := s + 1; i < len(u.tree) {
			u.tree[i] += count
			if parent := i + i&-i; parent < len(u.tree) {
				u.tree[parent] += u.tree[i]
			}
		}
	}
}

func (u *urn) add(s stateID, count int) {
	if int(s) >= len(u.counts) {
		u.reserve(int(s) + 1)
	}
	u.counts[s] += count
	u.total += count
	for i := int(s) + 1; i < len(u.tree); i += i & -i {
		u.tree[i] += count
	}
}

// take removes a random agent.
func (u *urn) take(rng *random.Stream) stateID {
	rank, at, tree := rng.IntN(u.total), 0, u.tree
	// This is the Fenwick tree's search for a rank, and it removes the agent as it goes. At each node, the
	// rank is either beyond the node's sum, which is then skipped, or within it, which is then lowered
	// by one. A mask picks between the two, since a branch could not be predicted.
	for step := len(tree) >> 1; step > 0; step >>= 1 {
		sum := tree[at+step]
		within := (rank - sum) >> 63
		tree[at+step] = sum + within
		rank, at = rank-sum&^within, at+step&^within
	}
	u.counts[at]--
	u.total--
	return stateID(at)
}

// takeMany removes a random sample from some states, which must include all that have agents, and
// tells visit of each that is in it. The urn must be rebuilt before its next take.
func (u *urn) takeMany(rng *random.Stream, from []stateID, sample int, visit func(s stateID, count int)) {
	left := u.total
	u.total -= sample
	for i := 0; sample > 0; i++ {
		s := from[i]
		count := draw.Hypergeometric(rng, left, u.counts[s], sample)
		left, sample = left-u.counts[s], sample-count
		u.counts[s] -= count
		if count > 0 {
			visit(s, count)
		}
	}
}

// occupied appends the states that have agents.
func (u *urn) occupied(list []stateID) []stateID {
	for s, count := range u.counts {
		if count > 0 {
			list = append(list, stateID(s))
		}
	}
	return list
}
