package check

import (
	"cmp"
	"slices"
)

// eliminationOrder returns the nodes outside the bottom components, in an order that keeps rows short. A
// component comes before those that it leads to, so only its own nodes are ever eliminated from its rows.
func eliminationOrder(g *graph, all *components) (order []node) {
	d := dissection{neighbours: make([][]node, g.len()), depths: make([]int32, g.len())}
	for n := range g.len() {
		if all.isBottom[all.of[n]] {
			continue
		}
		order = append(order, n)
		for _, to := range g.meetings.of(n) {
			if all.of[to] == all.of[n] {
				d.neighbours[n], d.neighbours[to] = append(d.neighbours[n], to), append(d.neighbours[to], n)
			}
		}
	}
	slices.SortStableFunc(order, func(a, b node) int { return cmp.Compare(all.of[b], all.of[a]) })
	for rest := order; len(rest) > 0; {
		size := all.sizes[all.of[rest[0]]]
		d.arrange(rest[:size])
		rest = rest[size:]
	}
	return order
}

// A dissection orders nodes by nested dissection (George, 1973): two halves, and then the nodes that separate them.
type dissection struct {
	neighbours [][]node
	// depths is 0 outside the nodes that are being searched.
	depths []int32
}

// arrange reorders some nodes in place. The separator is the middle level of a breadth-first search from a far end.
func (d *dissection) arrange(nodes []node) {
	const few = 8
	for len(nodes) > few {
		reached, _ := d.search(nodes)
		if reached < len(nodes) {
			d.arrange(nodes[:reached])
			nodes = nodes[reached:]
			continue
		}
		slices.Reverse(nodes)
		_, depths := d.search(nodes)
		middle := depths[len(nodes)/2]
		from, _ := slices.BinarySearch(depths, middle)
		to, _ := slices.BinarySearch(depths, middle+1)
		separator := slices.Clone(nodes[from:to])
		copy(nodes[from:], nodes[to:])
		copy(nodes[len(nodes)-len(separator):], separator)
		d.arrange(nodes[:from])
		nodes = nodes[from : len(nodes)-len(separator)]
	}
}

// search sorts nodes by their depth from the first, with those that it does not reach at the end. It returns
// how many it reaches, and their depths.
func (d *dissection) search(nodes []node) (reached int, depths []int32) {
	const unreached = -1
	for _, n := range nodes {
		d.depths[n] = unreached
	}
	queue := append(make([]node, 0, len(nodes)), nodes[0])
	d.depths[nodes[0]] = 1
	for ; reached < len(queue); reached++ {
		depth := d.depths[queue[reached]]
		depths = append(depths, depth)
		for _, next := range d.neighbours[queue[reached]] {
			if d.depths[next] == unreached {
				d.depths[next], queue = depth+1, append(queue, next)
			}
		}
	}
	for _, n := range nodes {
		if d.depths[n] == unreached {
			queue = append(queue, n)
		}
		d.depths[n] = 0
	}
	copy(nodes, queue)
	return reached, depths
}
