package observe

import (
	"maps"

	"github.com/popemu/popemu/agent"
)

// An agentSet has a bit for each agent, 64 to a word. The zero agentSet is empty.
type agentSet struct {
	// low has the first words, and high the others by their number. Under churn the IDs grow without
	// bound, and a slice of all words would too.
	low  []uint64
	high agentWords
}

// agentWords is an agentSet as a checkpoint has it.
type agentWords = map[agent.ID]uint64

// add reports whether an agent of a population of n is new to the set.
func (s *agentSet) add(id agent.ID, n int) bool {
	number, bit := id/64, uint64(1)<<(id%64)
	if number >= agent.ID(len(s.low)) && id < 2*agent.ID(n) && len(s.high) == 0 {
		s.low = append(s.low, make([]uint64, int(number)+1-len(s.low))...)
	}
	if number < agent.ID(len(s.low)) {
		word := s.low[number]
		s.low[number] = word | bit
		return word&bit == 0
	}
	if s.high == nil {
		s.high = agentWords{}
	}
	word := s.high[number]
	s.high[number] = word | bit
	return word&bit == 0
}

func (s *agentSet) words() agentWords {
	words := agentWords{}
	maps.Copy(words, s.high)
	for number, word := range s.low {
		if word != 0 {
			words[agent.ID(number)] = word
		}
	}
	return words
}
