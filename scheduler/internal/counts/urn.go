package counts

import (
	"math/bits"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/draw"
)

// A stateID is the number of a state in a [table].
type stateID = int32

// An urn holds agents as a count for each state.
type urn struct {
	counts []int // its length is a power of two
	total  int
	// tree is a Fenwick tree of the counts, so that drawing one agent takes time in proportion to the
	// logarithm of the states: tree[i] sums the counts of the i&-i states before i. It is empty until
	// an agent is drawn, and after any change in bulk.
	tree []int
}

// reserve makes room for so many states.
func (u *urn) reserve(states int) {
	if states > len(u.counts) {
		size := 1 << bits.Len(uint(states-1))
		u.counts = append(u.counts, make([]int, size-len(u.counts))...)
		u.dropTree()
	}
}

// rebuild must be called after the counts have been changed directly.
func (u *urn) rebuild() {
	u.total = 0
	for _, count := range u.counts {
		u.total += count
	}
	u.dropTree()
}

func (u *urn) dropTree() { u.tree = u.tree[:0] }

func (u *urn) buildTree() {
	tree := append(append(u.tree[:0], 0), u.counts[:len(u.counts)-1]...)
	for i := 1; i < len(tree); i++ {
		if parent := i + i&-i; parent < len(tree) {
			tree[parent] += tree[i]
		}
	}
	u.tree = tree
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

// remove takes out three agents in given states.
func (u *urn) remove(a, b, c stateID) {
	counts := u.counts
	counts[a]--
	counts[b]--
	counts[c]--
	u.total -= 3
	u.dropTree()
}

// insert puts in three agents in given states.
func (u *urn) insert(a, b, c stateID) {
	u.reserve(int(a|b|c) + 1) // the length is a power of two, so this needs no more room than the largest
	u.counts[a]++
	u.counts[b]++
	u.counts[c]++
	u.total += 3
	u.dropTree()
}

// take removes a random agent.
func (u *urn) take(rng *random.Stream) stateID {
	if len(u.tree) == 0 {
		u.buildTree()
	}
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
// tells visit of each that is in it.
func (u *urn) takeMany(rng *random.Stream, from []stateID, sample int, visit func(s stateID, count int)) {
	u.dropTree()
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
