package sampler

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// components is a union-find forest. An entry is a node's parent or, for a root, minus the
// size of its component.
type components []int32

func newComponents(nodes int) components { return slices.Repeat(components{-1}, nodes) }

func (c components) root(node int32) int32 {
	for c[node] >= 0 {
		node = c[node]
	}
	return node
}

func (c components) join(a, b int32) {
	if a, b = c.root(a), c.root(b); a == b {
		return
	}
	if c[a] > c[b] {
		a, b = b, a
	}
	c[a], c[b] = c[a]+c[b], a
}

// warnings names the components' sizes if there is more than one.
func (c components) warnings() []string {
	roots := slices.DeleteFunc(slices.Clone(c), func(entry int32) bool { return entry >= 0 })
	if len(roots) < 2 {
		return nil
	}
	slices.Sort(roots)
	const shown = 10
	var sizes []string
	for _, entry := range roots[:min(shown, len(roots))] {
		sizes = append(sizes, strconv.Itoa(int(-entry)))
	}
	if len(roots) > shown {
		sizes = append(sizes, "...")
	}
	return []string{fmt.Sprintf("the graph is disconnected: its %d components have sizes %s, and agents in different ones never meet",
		len(roots), strings.Join(sizes, ", "))}
}
