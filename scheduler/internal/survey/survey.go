// Package survey describes a population from its agents' states: for snapshots, histograms and
// the clock face.
package survey

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/ability"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/variables"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

// A Survey describes a population that is held agent by agent. It implements engine.Survey.
type Survey[S comparable] struct {
	abilities ability.Set[S]
	variables []agent.Variable[S]
	codec     *variables.Codec[S]
	roster    *step.Roster
	states    func() []S
	// weights, if set, has the number of agents for which each state stands.
	weights []int
	counts  map[float64]int // reused by Describe
}

// New returns a survey that calls states whenever it needs the present states, by slot.
func New[S comparable](abilities ability.Set[S], r *step.Roster, states func() []S) *Survey[S] {
	p := abilities.Protocol
	return &Survey[S]{abilities, p.Variables(), variables.NewCodec(p), r, states, nil, map[float64]int{}}
}

// States returns the states by slot. They are valid until the engine is used again.
func (s *Survey[S]) States() []S { return s.states() }

func (s *Survey[S]) weight(i int) int {
	if s.weights == nil {
		return 1
	}
	return s.weights[i]
}

// Digest returns the hash of all states.
func (s *Survey[S]) Digest() string { return s.codec.Digest(s.states()) }

// CanSave returns the reason why the states would not come back from a checkpoint, or nil.
func (s *Survey[S]) CanSave() error { return s.codec.CheckWhole(s.states()) }

// Describe fills in a snapshot's outputs, bits, classes and round.
func (s *Survey[S]) Describe(into *observe.Snapshot) error {
	states, classifier := s.states(), s.abilities.Classifier
	into.Bits = make([]int, len(s.variables))
	if classifier != nil {
		into.Classes = make([]int, len(classifier.Classes()))
	}
	if len(states) == 0 {
		return nil
	}
	clear(s.counts)
	group := func(like S, count int) {
		s.counts[s.abilities.Protocol.Output(like)] += count
		if classifier != nil {
			into.Classes[classifier.Class(like)] += count
		}
	}
	if s.abilities.Surveyor != nil && s.weights == nil {
		union := s.abilities.Surveyor.Survey(states, group)
		for i, v := range s.variables {
			into.Bits[i] = cmp.Or(v.FloatBits, width(v.Get(&union)))
		}
	} else {
		s.groupNeighbours(states, group)
		for i, v := range s.variables {
			into.Bits[i] = widest(v, states)
		}
	}
	// Agents agree on the length of a round, so a few of them are enough to ask.
	for i := 0; s.abilities.Clock != nil && i < len(states); i += len(states)/8 + 1 {
		into.Round = max(into.Round, s.abilities.Clock.Round(states[i]))
	}
	for output := range s.counts {
		if math.IsNaN(output) || math.IsInf(output, 0) {
			return fmt.Errorf("the protocol's output is %v at time %v, but must be a finite number", output, into.Time)
		}
	}
	outputs := observe.NewHistogram(s.counts)
	into.Outputs, into.Percentiles = outputs.Outputs(), outputs.Percentiles()
	return nil
}

// groupNeighbours calls group for each stretch of states that agree in output and class.
func (s *Survey[S]) groupNeighbours(states []S, group func(like S, count int)) {
	if s.weights != nil {
		for i, state := range states {
			group(state, s.weights[i])
		}
		return
	}
	protocol, classifier := s.abilities.Protocol, s.abilities.Classifier
	first, output := 0, protocol.Output(states[0])
	for i := 1; i < len(states); i++ {
		next := protocol.Output(states[i])
		if next != output || classifier != nil && classifier.Class(states[i]) != classifier.Class(states[first]) {
			group(states[first], i-first)
			first, output = i, next
		}
	}
	group(states[first], len(states)-first)
}

// widest returns the bits that a variable needs, with one for the sign if any value is negative.
func widest[S comparable](v agent.Variable[S], states []S) int {
	if v.FloatBits > 0 {
		return v.FloatBits
	}
	lowest, highest := int64(0), int64(0)
	for i := range states {
		x := v.Get(&states[i])
		lowest, highest = min(lowest, x), max(highest, x)
	}
	if lowest < 0 {
		return max(width(highest), width(^lowest)) + 1
	}
	return width(highest)
}

func width(x int64) int { return bits.Len64(uint64(x)) }

// longStretch is the length from which a protocol's own survey is worth its setting up.
const longStretch = 4096

// Parts sums up the outputs in each part of a partition.
func (s *Survey[S]) Parts(partition network.Partition) []observe.Outputs {
	counts := make([]map[float64]int, len(partition.Weights))
	for i := range counts {
		counts[i] = map[float64]int{}
	}
	states := s.states()
	for from, to := 0, 0; from < len(states); from = to {
		part := partition.Part(s.roster.ID(int32(from)))
		isElsewhere := func(slot int) bool { return partition.Part(s.roster.ID(int32(slot))) != part }
		to = from + 1
		if founders := min(partition.Founders, len(states)); !s.roster.Renumbered() && to < founders { // their parts are blocks
			to += sort.Search(founders-to, func(i int) bool { return isElsewhere(to + i) })
		}
		for to < len(states) && !isElsewhere(to) {
			to++
		}
		group := func(like S, count int) { counts[part][s.abilities.Protocol.Output(like)] += count }
		if s.abilities.Surveyor != nil && to-from > longStretch {
			s.abilities.Surveyor.Survey(states[from:to], group)
		} else {
			s.groupNeighbours(states[from:to], group)
		}
	}
	parts := make([]observe.Outputs, len(counts))
	for i := range parts {
		parts[i] = observe.NewHistogram(counts[i]).Outputs()
	}
	return parts
}

// Histogram counts the finite values of a variable, and reports whether there is one of that name.
func (s *Survey[S]) Histogram(variable string) (observe.Histogram, bool) {
	k := slices.IndexFunc(s.variables, func(v agent.Variable[S]) bool { return v.Name == variable })
	if k < 0 {
		return nil, false
	}
	// Most variables are small, and an array counts those much faster than a map.
	var small [1024]int
	counts, states, v := map[float64]int{}, s.states(), s.variables[k]
	for i := range states {
		if x := v.Get(&states[i]); uint64(x) < uint64(len(small)) && v.FloatBits == 0 {
			small[x] += s.weight(i)
		} else if number := v.Number(x); !math.IsInf(number, 0) && !math.IsNaN(number) {
			counts[number] += s.weight(i)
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
func (s *Survey[S]) Dial(sectors int) []int {
	if s.abilities.Clock == nil {
		return nil
	}
	counts := make([]int, 3*sectors)
	for i, state := range s.states() {
		phase, through := s.abilities.Clock.Hand(state)
		sector := max(0, min(sectors-1, int(through*float64(sectors))))
		counts[int(phase)*sectors+sector] += s.weight(i)
	}
	return counts
}
