package check

import "math"

// components are the strongly connected ones of a graph. Each is numbered after all that it leads to.
type components struct {
	// of is by node, and the others by component.
	of       []int32
	sizes    []int
	isBottom []bool
}

// components is Tarjan's algorithm, without recursion. The edges that the adversary need not take do not count.
func (g *graph) components() *components {
	const unseen, settled = 0, math.MaxInt32
	type call struct {
		node        node
		edge, order int32
	}
	all, low, exits := &components{of: make([]int32, g.len())}, make([]int32, g.len()), make([]bool, g.len())
	var calls []call
	var stack []node
	seen := int32(0)
	enter := func(n node) {
		seen++
		low[n], calls, stack = seen, append(calls, call{n, 0, seen}), append(stack, n)
	}
	for root := range g.len() {
		if low[root] == unseen {
			enter(root)
		}
		for len(calls) > 0 {
			c := &calls[len(calls)-1]
			switch to, more := g.fairEdge(c.node, int(c.edge)); {
			case more && low[to] == unseen: // the edge is looked at again afterwards
				enter(to)
			case more:
				exits[c.node], low[c.node] = exits[c.node] || low[to] == settled, min(low[c.node], low[to])
				c.edge++
			default:
				if calls = calls[:len(calls)-1]; low[c.node] != c.order {
					continue
				}
				first := len(stack) - 1
				for stack[first] != c.node {
					first--
				}
				isBottom := true
				for _, n := range stack[first:] {
					all.of[n], low[n], isBottom = int32(len(all.sizes)), settled, isBottom && !exits[n]
				}
				all.sizes, all.isBottom = append(all.sizes, len(stack)-first), append(all.isBottom, isBottom)
				stack = stack[:first]
			}
		}
	}
	return all
}

// fairEdge returns the target of a node's edge with an index, and whether there is one. An optional edge leads nowhere else.
func (g *graph) fairEdge(n node, i int) (node, bool) {
	meetings := g.meetings.of(n)
	if i < len(meetings) {
		return meetings[i], true
	}
	from, to := g.events.span(n)
	if i += from - len(meetings); i >= to || g.events.optional[i] {
		return n, i < to
	}
	return g.events.targets[i], true
}
