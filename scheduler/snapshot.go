package scheduler

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

// Snapshot describes the population now. It fails only if the protocol misbehaves.
func (s *Simulation) Snapshot() (snapshot observe.Snapshot, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the protocol panicked in the snapshot at time %v: %v", s.clock.Now, cause)
		}
	}()
	snapshot = observe.Snapshot{
		Time: s.clock.Now, Interactions: s.post.counts.Sent, Ticks: s.ticks, Turnover: s.roster.turnover, Messages: s.post.counts,
	}
	snapshot.Messages.InFlight = uint64(s.post.transit.Letters.Len())
	for _, rule := range s.post.rules {
		if partition, ok := rule.Fault.(network.Partition); ok && rule.open {
			snapshot.Parts = s.parts(partition)
		}
	}
	err = s.states.survey(&snapshot)
	return snapshot, err
}

func (s *Simulation) parts(partition network.Partition) []observe.Outputs {
	counts := make([]map[float64]int, len(partition.Weights))
	for i := range counts {
		counts[i] = map[float64]int{}
	}
	for slot := range s.roster.n {
		counts[partition.Part(s.roster.id(int32(slot)))][s.states.output(slot)]++
	}
	parts := make([]observe.Outputs, len(counts))
	for i := range parts {
		parts[i] = observe.NewHistogram(counts[i]).Outputs()
	}
	return parts
}

// Histogram counts the values of one of the protocol's variables, and reports whether it has
// a variable of that name.
func (s *Simulation) Histogram(variable string) (observe.Histogram, bool) {
	return s.states.histogram(variable)
}

// Dial counts the agents around the clock face, with each of the three phases cut into the
// given number of sectors. It returns nil unless the protocol is an agent.Clock.
func (s *Simulation) Dial(sectors int) []int { return s.states.dial(sectors) }

// Digest returns the SHA-256 hash of all states, in the order of their slots.
func (s *Simulation) Digest() string {
	hash := sha256.New()
	s.states.digest(hash)
	return hex.EncodeToString(hash.Sum(nil))
}

// States returns a copy of the agents' states by slot, or nil if S is not their type.
func States[S comparable](s *Simulation) []S {
	if t, ok := s.states.(*typed[S]); ok {
		return slices.Clone(t.engine.states())
	}
	return nil
}

func (t *typed[S]) survey(into *observe.Snapshot) error {
	states := t.engine.states()
	into.Bits = make([]int, len(t.variables))
	classifier, _ := t.protocol.(agent.Classifier[S])
	if classifier != nil {
		into.Classes = make([]int, len(classifier.Classes()))
	}
	if len(states) == 0 {
		return nil
	}
	clear(t.counts)
	group := func(like S, count int) {
		t.counts[t.protocol.Output(like)] += count
		if classifier != nil {
			into.Classes[classifier.Class(like)] += count
		}
	}
	if surveyor, ok := t.protocol.(agent.Surveyor[S]); ok {
		t.scratch = surveyor.Survey(states, group)
		for i, v := range t.variables {
			into.Bits[i] = width(v.Get(&t.scratch))
		}
	} else {
		t.surveySlowly(states, classifier, group, into.Bits)
	}
	// Agents agree on the length of a round, so a few of them are enough to ask.
	if clock, ok := t.protocol.(agent.Clock[S]); ok {
		for i := 0; i < len(states); i += len(states)/8 + 1 {
			into.Round = max(into.Round, clock.Round(states[i]))
		}
	}
	for output := range t.counts {
		if math.IsNaN(output) || math.IsInf(output, 0) {
			return fmt.Errorf("the protocol's output is %v at time %v, but must be a finite number", output, into.Time)
		}
	}
	into.Outputs = observe.NewHistogram(t.counts).Outputs()
	return nil
}

// surveySlowly does a Surveyor's work for any protocol.
func (t *typed[S]) surveySlowly(states []S, classifier agent.Classifier[S], group func(S, int), widths []int) {
	first, output := 0, t.protocol.Output(states[0])
	for i := 1; i < len(states); i++ {
		next := t.protocol.Output(states[i])
		if next != output || classifier != nil && classifier.Class(states[i]) != classifier.Class(states[first]) {
			group(states[first], i-first)
			first, output = i, next
		}
	}
	group(states[first], len(states)-first)
	for k, v := range t.variables {
		lowest, highest := int64(0), int64(0)
		for i := range states {
			x := v.Get(&states[i])
			lowest, highest = min(lowest, x), max(highest, x)
		}
		if widths[k] = width(highest); lowest < 0 {
			widths[k] = max(widths[k], width(^lowest)) + 1
		}
	}
}

func width(x int64) int { return bits.Len64(uint64(x)) }

func (t *typed[S]) histogram(variable string) (observe.Histogram, bool) {
	k := slices.IndexFunc(t.variables, func(v agent.Variable[S]) bool { return v.Name == variable })
	if k < 0 {
		return nil, false
	}
	// Most variables are small, and an array counts those much faster than a map.
	var small [1024]int
	counts, states, get := map[float64]int{}, t.engine.states(), t.variables[k].Get
	for i := range states {
		if x := get(&states[i]); uint64(x) < uint64(len(small)) {
			small[x]++
		} else {
			counts[float64(x)]++
		}
	}
	for x, count := range &small {
		if count > 0 {
			counts[float64(x)] = count
		}
	}
	return observe.NewHistogram(counts), true
}

func (t *typed[S]) dial(sectors int) []int {
	clock, ok := t.protocol.(agent.Clock[S])
	if !ok {
		return nil
	}
	counts := make([]int, 3*sectors)
	for _, state := range t.engine.states() {
		phase, through := clock.Hand(state)
		counts[int(phase)*sectors+max(0, min(sectors-1, int(through*float64(sectors))))]++
	}
	return counts
}
