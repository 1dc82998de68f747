package observe

import "github.com/popemu/popemu/agent"

// An agentSet has a bit for each agent, 64 to a key. The nil set is empty.
type agentSet = map[agent.ID]uint64

// addAgent reports whether the agent is new to the set.
func addAgent(s *agentSet, id agent.ID) bool {
	if *s == nil {
		*s = agentSet{}
	}
	word, bit := (*s)[id/64], uint64(1)<<(id%64)
	(*s)[id/64] = word | bit
	return word&bit == 0
}
