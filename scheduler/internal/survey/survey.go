// Package survey describes a population from its agents' states: for snapshots, histograms and
// the clock face. Its methods may panic if the protocol does.
package survey

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/observe"
)

// chunkStates is how many states are looked at together. Their values stay in the first-level cache.
const chunkStates = 512

// A Survey describes one population, as it is at each call.
type Survey struct {
	protocol *state.Protocol
	// population has no counts if there is a roster, since each state is then that of one agent.
	population func() state.Groups
	roster     *step.Roster

	// These are kept to reuse their memory.
	counts  map[float64]int
	union   state.Ref
	outputs [chunkStates]float64
	classes [chunkStates]int
	column  [chunkStates]int64
}

// OfAgents returns the survey of agents that are held one by one. states returns them by slot.
func OfAgents(p *state.Protocol, r *step.Roster, states func() state.List) *Survey {
	s := OfGroups(p, func() state.Groups { return state.Groups{States: states()} })
	s.roster = r
	return s
}

// OfGroups returns the survey of a population that is held as a count for each state.
func OfGroups(p *state.Protocol, groups func() state.Groups) *Survey {
	return &Survey{protocol: p, population: groups, counts: map[float64]int{}, union: p.New()}
}

// Agents returns the states by slot, valid until the engine is used again, or false if only their counts are known.
func (s *Survey) Agents() (state.List, bool) { return s.population().States, s.roster != nil }

// Groups returns the population, valid until the engine is used again.
func (s *Survey) Groups() state.Groups { return s.population() }

// Digest returns the hash of all states by slot. For groups it is that of each state's values and its
// count, in the order of the values.
func (s *Survey) Digest() string {
	g := s.population()
	if s.roster != nil {
		return codec.Digest(s.protocol, g.States)
	}
	var rows [][]int64
	for i, count := range g.Counts {
		rows = append(rows, append(s.protocol.Values(nil, g.States.At(i)), int64(count)))
	}
	slices.SortFunc(rows, slices.Compare)
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, rows)))
}

// CanSave returns the reason why the states would not come back from a checkpoint, or nil.
func (s *Survey) CanSave() error {
	if !s.protocol.VariablesCover(s.population().States) {
		return codec.ErrPartialState
	}
	return nil
}

// Describe fills in a snapshot's outputs, bits, classes and round.
func (s *Survey) Describe(into *observe.Snapshot) error {
	p, g := s.protocol, s.population()
	into.Bits = make([]int, len(p.Variables))
	if p.Classes != nil {
		into.Classes = make([]int, len(p.Classes()))
	}
	if g.States.Len() == 0 {
		return nil
	}

	clear(s.counts)
	group := func(output float64, class, count int) {
		s.counts[output] += count
		if p.Classes != nil {
			into.Classes[class] += count
		}
	}
	if p.Survey != nil && s.roster != nil {
		p.Survey(s.union, g.States, group)
		for i, x := range p.Values(s.column[:0], s.union) {
			into.Bits[i] = cmp.Or(p.Variables[i].FloatBits, width(x))
		}
	} else {
		s.groupNeighbours(g, group)
		for i := range p.Variables {
			into.Bits[i] = s.widest(&p.Variables[i], g.States)
		}
	}

	// Agents agree on the length of a round, so a few of them are enough to ask. Groups get no
	// round, since bursts and stalls cannot be told without knowing who ticked.
	for i := 0; p.Round != nil && s.roster != nil && i < g.States.Len(); i += g.States.Len()/8 + 1 {
		into.Round = max(into.Round, p.Round(g.States.At(i)))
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

// groupNeighbours calls group for stretches of states that agree in output and class.
func (s *Survey) groupNeighbours(g state.Groups, group func(output float64, class, count int)) {
	for from, chunk := range g.States.Chunks(chunkStates) {
		s.protocol.Outputs(s.outputs[:], chunk)
		if s.protocol.ClassesOf != nil {
			s.protocol.ClassesOf(s.classes[:], chunk)
		}
		count, last := 0, chunk.Len()-1
		for i := range last + 1 {
			count += g.Count(from + i)
			if i == last || s.outputs[i+1] != s.outputs[i] || s.classes[i+1] != s.classes[i] {
				group(s.outputs[i], s.classes[i], count)
				count = 0
			}
		}
	}
}

// widest returns the bits that a variable needs, with one for the sign if any value is negative.
func (s *Survey) widest(v *state.Variable, states state.List) int {
	if v.FloatBits > 0 {
		return v.FloatBits
	}
	lowest, highest := int64(0), int64(0)
	for _, chunk := range states.Chunks(chunkStates) {
		v.Get(s.column[:], chunk)
		for _, x := range s.column[:chunk.Len()] {
			lowest, highest = min(lowest, x), max(highest, x)
		}
	}
	if lowest < 0 {
		return max(width(highest), width(^lowest)) + 1
	}
	return width(highest)
}

func width(x int64) int { return bits.Len64(uint64(x)) }
