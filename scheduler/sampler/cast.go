package sampler

import (
	"fmt"

	"github.com/popemu/popemu/agent"
)

const nobody = -1

// A cast says which agent plays which node of a graph or a trace from a file. A leaver's node
// falls vacant. An agent that comes back gets its own node if that is still vacant, and any
// other joiner gets a vacant one if there is one.
type cast struct {
	SlotOf []int32 // by node, or nobody
	NodeOf []int32 // by slot, or nobody
	Vacant []vacancy
	Former map[agent.ID]int // the index in Vacant of the node that an agent left
}

type vacancy struct {
	Node int32
	Last agent.ID
}

func newCast(nodes, agents int) (cast, error) {
	if agents != nodes {
		return cast{}, fmt.Errorf("there are %d nodes but %d agents: the file sets the population, so leave out the number of agents", nodes, agents)
	}
	c := cast{SlotOf: make([]int32, nodes), NodeOf: make([]int32, nodes)}
	for i := range c.SlotOf {
		c.SlotOf[i], c.NodeOf[i] = int32(i), int32(i)
	}
	return c, nil
}

// join returns the node that a joiner gets, or nobody.
func (c *cast) join(id agent.ID) int32 {
	node, last := int32(nobody), len(c.Vacant)-1
	if last >= 0 {
		i, returning := c.Former[id]
		if !returning {
			i = last
		}
		taken := c.Vacant[i]
		c.Vacant[i], c.Former[c.Vacant[last].Last] = c.Vacant[last], i
		c.Vacant = c.Vacant[:last]
		delete(c.Former, taken.Last)
		node, c.SlotOf[taken.Node] = taken.Node, int32(len(c.NodeOf))
	}
	c.NodeOf = append(c.NodeOf, node)
	return node
}

// leave returns the node that falls vacant, or nobody.
func (c *cast) leave(id agent.ID, slot int) int32 {
	last := len(c.NodeOf) - 1
	node, moved := c.NodeOf[slot], c.NodeOf[last]
	c.NodeOf[slot] = moved
	c.NodeOf = c.NodeOf[:last]
	if moved != nobody {
		c.SlotOf[moved] = int32(slot)
	}
	if node != nobody {
		if c.Former == nil {
			c.Former = map[agent.ID]int{}
		}
		c.SlotOf[node], c.Former[id] = nobody, len(c.Vacant)
		c.Vacant = append(c.Vacant, vacancy{node, id})
	}
	return node
}
