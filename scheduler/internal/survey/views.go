package survey

import (
	"math"
	"slices"
	"sort"

	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

// longStretch is the length from which a protocol's own survey is worth its setting up.
const longStretch = 4096

// Parts sums up the outputs in each part of a partition. The agents must be held one by one.
func (s *Survey) Parts(partition network.Partition) []observe.Outputs {
	counts := make([]map[float64]int, len(partition.Weights))
	for i := range counts {
		counts[i] = map[float64]int{}
	}
	states := s.population().States
	for from, to := 0, 0; from < states.Len(); from = to {
		part := partition.Part(s.roster.ID(int32(from)))
		isElsewhere := func(slot int) bool { return partition.Part(s.roster.ID(int32(slot))) != part }
		to = from + 1
		if founders := min(partition.Founders, states.Len()); !s.roster.Renumbered() && to < founders { // their parts are blocks
			to += sort.Search(founders-to, func(i int) bool { return isElsewhere(to + i) })
		}
		for to < states.Len() && !isElsewhere(to) {
			to++
		}
		group := func(output float64, _, count int) { counts[part][output] += count }
		if s.protocol.Survey != nil && to-from > longStretch {
			s.protocol.Survey(s.union, states.Part(from, to), group)
		} else {
			s.groupNeighbours(state.Groups{States: states.Part(from, to)}, group)
		}
	}
	parts := make([]observe.Outputs, len(counts))
	for i := range parts {
		parts[i] = observe.NewHistogram(counts[i]).Outputs()
	}
	return parts
}

// Histogram counts the finite values of a variable, and reports whether there is one of that name.
func (s *Survey) Histogram(variable string) (observe.Histogram, bool) {
	k := slices.IndexFunc(s.protocol.Variables, func(v state.Variable) bool { return v.Name == variable })
	if k < 0 {
		return nil, false
	}
	// Most variables are small, and an array counts those much faster than a map.
	var small [1024]int
	counts, g, v := map[float64]int{}, s.population(), &s.protocol.Variables[k]
	for from, chunk := range g.States.Chunks(chunkStates) {
		v.Get(s.column[:], chunk)
		for i, x := range s.column[:chunk.Len()] {
			if uint64(x) < uint64(len(small)) && v.FloatBits == 0 {
				small[x] += g.Count(from + i)
			} else if number := v.Number(x); !math.IsInf(number, 0) && !math.IsNaN(number) {
				counts[number] += g.Count(from + i)
			}
		}
	}
	for x, count := range &small {
		if count > 0 {
			counts[float64(x)] = count
		}
	}
	return observe.NewHistogram(counts), true
}

// Dial counts the agents in so many sectors of each phase, or returns nil if they have no clock.
func (s *Survey) Dial(sectors int) []int {
	if s.protocol.Hand == nil {
		return nil
	}
	counts, g := make([]int, 3*sectors), s.population()
	for i := range g.States.Len() {
		phase, through := s.protocol.Hand(g.States.At(i))
		sector := max(0, min(sectors-1, int(through*float64(sectors))))
		counts[int(phase)*sectors+sector] += g.Count(i)
	}
	return counts
}
