package sampler

import (
	"fmt"

	"github.com/popemu/popemu/agent"
)

const nobody = -1

// A nodeAssignment maps agents to the nodes of a graph or a trace from a file. When an agent
// leaves, its node becomes vacant. An agent that comes back gets its own node if that is still
// vacant, and any other joiner gets a vacant one if there is one.
type nodeAssignment struct {
	SlotOf []int32 // by node, or nobody
	NodeOf []int32 // by slot, or nobody
	Vacant []vacancy
	Former map[agent.ID]int // the index in Vacant of the node that an agent left
}

type vacancy struct {
	Node int32
	Last agent.ID
}

func newNodeAssignment(nodes, agents int) (nodeAssignment, error) {
	if agents != nodes {
		return nodeAssignment{}, fmt.Errorf("there are %d nodes but %d agents: the file sets the population, so leave out the number of agents", nodes, agents)
	}
	a := nodeAssignment{SlotOf: make([]int32, nodes), NodeOf: make([]int32, nodes)}
	for i := range a.SlotOf {
		a.SlotOf[i], a.NodeOf[i] = int32(i), int32(i)
	}
	return a, nil
}

// join returns the node that a joiner gets, or nobody.
func (a *nodeAssignment) join(id agent.ID) int32 {
	node, last := int32(nobody), len(a.Vacant)-1
	if last >= 0 {
		i, returning := a.Former[id]
		if !returning {
			i = last
		}
		taken := a.Vacant[i]
		a.Vacant[i], a.Former[a.Vacant[last].Last] = a.Vacant[last], i
		a.Vacant = a.Vacant[:last]
		delete(a.Former, taken.Last)
		node, a.SlotOf[taken.Node] = taken.Node, int32(len(a.NodeOf))
	}
	a.NodeOf = append(a.NodeOf, node)
	return node
}

// leave returns the node that falls vacant, or nobody.
func (a *nodeAssignment) leave(id agent.ID, slot int) int32 {
	last := len(a.NodeOf) - 1
	node, moved := a.NodeOf[slot], a.NodeOf[last]
	a.NodeOf[slot] = moved
	a.NodeOf = a.NodeOf[:last]
	if moved != nobody {
		a.SlotOf[moved] = int32(slot)
	}
	if node != nobody {
		if a.Former == nil {
			a.Former = map[agent.ID]int{}
		}
		a.SlotOf[node], a.Former[id] = nobody, len(a.Vacant)
		a.Vacant = append(a.Vacant, vacancy{node, id})
	}
	return node
}
