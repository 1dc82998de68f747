package check

import (
	"bytes"
	"hash/maphash"
	"math"
	"slices"
)

// A node numbers a configuration in the order in which it was found.
type node int32

const (
	noNode   node = -1
	maxNodes      = math.MaxInt32 / 2
)

// A graph has the configurations that have been found, each with its whole key.
type graph struct {
	// keys has them one after the other, and ends says where each ends.
	keys []byte
	ends []int
	// table is open addressing. An entry has the upper half of a key's hash, and one more than its node.
	table []uint64
	seed  maphash.Seed
	// parents has the node from which each was found.
	parents []node
	// meetings and events are the two kinds of edge. They are kept only if keepsEdges is set.
	meetings, events edges
	keepsEdges       bool
}

// edges lists those of the nodes that have been expanded, in the order of the nodes.
type edges struct {
	ends    []int
	targets []node
	// optional and chances are by edge too. The chances are kept only for exact answers.
	optional []bool
	chances  []float64
}

// span returns the indexes of a node's edges.
func (e *edges) span(n node) (from, to int) {
	if int(n) >= len(e.ends) {
		return 0, 0
	}
	if n > 0 {
		from = e.ends[n-1]
	}
	return from, e.ends[n]
}

func (e *edges) of(n node) []node {
	from, to := e.span(n)
	return e.targets[from:to]
}

func (e *edges) bytes() int64 {
	return int64(8*cap(e.ends) + 4*cap(e.targets) + cap(e.optional) + 8*cap(e.chances))
}

func newGraph(keepsEdges bool) *graph {
	return &graph{table: make([]uint64, 64), seed: maphash.MakeSeed(), keepsEdges: keepsEdges}
}

func (g *graph) len() node { return node(len(g.ends)) }

func (g *graph) nodes(yield func(node) bool) {
	for n := range g.len() {
		if !yield(n) {
			return
		}
	}
}

// bytes estimates the most memory that the graph may soon need. A list that grows is there twice for a while.
func (g *graph) bytes() int64 {
	const perNodeLater = 48 // for the components, and for a search from each start
	return 2*(int64(cap(g.keys)+8*cap(g.ends)+8*len(g.table)+4*cap(g.parents))+g.meetings.bytes()+g.events.bytes()) + perNodeLater*int64(g.len())
}

func (g *graph) key(n node) []byte {
	if n == 0 {
		return g.keys[:g.ends[0]]
	}
	return g.keys[g.ends[n-1]:g.ends[n]]
}

// add returns the node of a key, which is found from a parent if it is new.
func (g *graph) add(key []byte, parent node) node {
	hash, mask := maphash.Bytes(g.seed, key)>>32, uint64(len(g.table)-1)
	i := hash & mask
	for ; g.table[i] != 0; i = (i + 1) & mask {
		if n := node(g.table[i]) - 1; g.table[i]>>32 == hash && bytes.Equal(g.key(n), key) {
			return n
		}
	}
	g.keys = append(g.keys, key...)
	g.ends, g.parents = append(g.ends, len(g.keys)), append(g.parents, parent)
	g.table[i] = hash<<32 | uint64(g.len())
	if 2*len(g.ends) > len(g.table) {
		g.grow()
	}
	return g.len() - 1
}

func (g *graph) grow() {
	old := g.table
	g.table = make([]uint64, 2*len(old))
	mask := uint64(len(g.table) - 1)
	for _, entry := range old {
		i := entry >> 32 & mask
		for entry != 0 && g.table[i] != 0 {
			i = (i + 1) & mask
		}
		g.table[i] |= entry
	}
}

// pathTo returns the nodes from a start to a node.
func pathTo(n node, parents []node) (path []node) {
	for ; n != noNode; n = parents[n] {
		path = append(path, n)
	}
	slices.Reverse(path)
	return path
}

// inOrderOfExchanges expands the nodes of a growing list, so that it has them by the fewest exchanges that lead
// to them. Events cost none, so all of them come before the next meetings. It stops when expand returns false.
func inOrderOfExchanges(length func() int, expand func(i int, meetings bool) bool) {
	for first := 0; first < length(); {
		last := first
		for ; last < length(); last++ {
			if !expand(last, false) {
				return
			}
		}
		for ; first < last; first++ {
			if !expand(first, true) {
				return
			}
		}
	}
}
