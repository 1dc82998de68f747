package input

import (
	"slices"

	"github.com/popemu/popemu/internal/input/graphfile"
)

// Nodes numbers the ids of a file from 0, in the order in which they first appear. Ids are
// strings, so "007" and "7" are different nodes.
type Nodes struct {
	IDs []string
	// Labels are the other names that a graph file gives nodes.
	Labels []graphfile.Label

	byName map[string]int32
	// byValue is a faster index for ids that are small numbers. It holds the node plus one.
	byValue []int32
}

const maxByValue = 1 << 22

// Find returns the node that has an id, in that spelling or else in another.
func (n *Nodes) Find(id string) (node int, found bool) {
	node = slices.Index(n.IDs, id)
	if node < 0 {
		plain := plainSpelling(id)
		node = slices.IndexFunc(n.IDs, func(other string) bool { return plainSpelling(other) == plain })
	}
	return node, node >= 0
}

// Labelled returns the nodes that have a label, in any spelling.
func (n *Nodes) Labelled(text string) (nodes []int) {
	for _, label := range n.Labels {
		if plainSpelling(label.Text) == plainSpelling(text) {
			nodes = append(nodes, label.Node)
		}
	}
	return slices.Compact(nodes)
}

func (n *Nodes) number(id []byte) int32 {
	if x, ok := digits(id); ok && x < maxByValue && (id[0] != '0' || len(id) == 1) {
		if int(x) >= len(n.byValue) {
			n.byValue = append(n.byValue, make([]int32, int(x)+1-len(n.byValue))...)
		}
		if n.byValue[x] == 0 {
			n.IDs = append(n.IDs, string(id))
			n.byValue[x] = int32(len(n.IDs))
		}
		return n.byValue[x] - 1
	}
	node, known := n.byName[string(id)]
	if !known {
		if n.byName == nil {
			n.byName = map[string]int32{}
		}
		node, n.IDs = int32(len(n.IDs)), append(n.IDs, string(id))
		n.byName[n.IDs[node]] = node
	}
	return node
}
