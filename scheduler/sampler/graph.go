package sampler

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Graph draws a uniformly random edge of a given graph, among those with an agent at both ends.
// The run must start with one agent for each node.
//
// A leaver's node falls vacant, and its edges are not drawn until a joiner takes that node. If no node
// is vacant, a joiner gets a new one, with as many edges to random agents as the mean node has.
type Graph struct {
	Nodes int
	// Edges join two different nodes below Nodes. They are not changed, so runs can share them.
	Edges []Pair
	// Directed makes an edge's first node the initiator. Otherwise a coin decides.
	Directed bool

	persist.State[graphState]
	incident [][]int32 // by node; built when the first agent joins or leaves
	warnings []string
}

type graphState struct {
	Cast  nodeAssignment
	Added []Pair // the edges of new nodes, numbered on from Edges
	Live  groups // of edge numbers; the front group has an agent at both ends
}

// Start implements [Starter].
func (g *Graph) Start(n int, _ *random.Stream) (err error) {
	if g.Saved.Cast, err = newNodeAssignment(g.Nodes, n); err != nil {
		return err
	}
	parts := newComponents(n)
	for _, e := range g.Edges {
		parts.join(e.Initiator, e.Responder)
		g.Saved.Live.add()
	}
	g.Saved.Live.Front, g.warnings = len(g.Edges), parts.warnings()
	return nil
}

// Warnings implements [Warner].
func (g *Graph) Warnings() []string { return g.warnings }

func (g *Graph) edge(number int32) Pair {
	if int(number) < len(g.Edges) {
		return g.Edges[number]
	}
	return g.Saved.Added[int(number)-len(g.Edges)]
}

// Next implements [Sampler].
func (g *Graph) Next(_ int, rng *random.Stream) (Pair, error) {
	live, slotOf := &g.Saved.Live, g.Saved.Cast.SlotOf
	if live.Front == 0 {
		return Pair{}, ErrIdle
	}
	e := g.edge(live.Order[rng.IntN(live.Front)])
	if g.Directed {
		return Pair{Initiator: slotOf[e.Initiator], Responder: slotOf[e.Responder]}, nil
	}
	return either(slotOf[e.Initiator], slotOf[e.Responder], rng), nil
}

func (g *Graph) index() {
	if g.incident == nil {
		g.incident = make([][]int32, len(g.Saved.Cast.SlotOf))
		for number := range g.Saved.Live.Order {
			g.attach(int32(number))
		}
	}
}

func (g *Graph) attach(number int32) {
	e := g.edge(number)
	g.incident[e.Initiator] = append(g.incident[e.Initiator], number)
	g.incident[e.Responder] = append(g.incident[e.Responder], number)
}

// Left implements [Follower].
func (g *Graph) Left(id agent.ID, slot int) {
	g.index()
	for _, number := range g.incident[g.Saved.Cast.leave(id, slot)] {
		g.Saved.Live.demote(int(number))
	}
}

// Joined implements [Follower].
func (g *Graph) Joined(id agent.ID, rng *random.Stream) {
	g.index()
	c, live := &g.Saved.Cast, &g.Saved.Live
	node := c.join(id)
	if node == nobody {
		node = g.addNode(rng)
	}
	for _, number := range g.incident[node] {
		if e := g.edge(number); c.SlotOf[e.Initiator] != nobody && c.SlotOf[e.Responder] != nobody {
			live.promote(int(live.Index[number]))
		}
	}
}

// addNode makes a node for the agent in the last slot. No node is vacant.
func (g *Graph) addNode(rng *random.Stream) int32 {
	c := &g.Saved.Cast
	node, slot := int32(len(c.SlotOf)), len(c.NodeOf)-1
	c.SlotOf, c.NodeOf[slot], g.incident = append(c.SlotOf, int32(slot)), node, append(g.incident, nil)
	for link := range max(2, (2*len(g.Edges)+g.Nodes/2)/g.Nodes) {
		e := Pair{Initiator: node, Responder: int32(rng.IntN(int(node)))}
		if link%2 == 1 { // in a directed graph, it should both read and be read
			e = Pair{Initiator: e.Responder, Responder: node}
		}
		g.Saved.Added = append(g.Saved.Added, e)
		g.Saved.Live.add()
		g.attach(int32(len(g.Saved.Live.Order) - 1))
	}
	return node
}
