// Package invariant judges the conditions that must hold always or finally.
//
// A [Condition] reads quantities of a [Population], such as the number of leaders. Each quantity is
// counted once, when it is first read, and then kept up to date change by change. So judging after an
// interaction takes no longer in a larger population.
package invariant

import (
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/observe"
)

// A Population is documented as scheduler.Population.
type Population struct {
	*shared
	// isFirst says that this is the view of time 0.
	isFirst bool
}

// shared is what the views of the present and of time 0 have in common.
type shared struct {
	protocol *state.Protocol
	classes  []string
	// agents returns the states as the engine has them, and ahead visits the changes among those that do not count yet.
	agents func() state.Groups
	ahead  func(visit func(before, after state.Ref))

	n      int64
	counts []int64 // by class
	// readsN and readsClass say what has ever been read, and measures has the other such quantities.
	readsN     bool
	readsClass []bool
	measures   []*measure
	// changed says that n or a count that is read has changed since the conditions were judged.
	changed bool

	first      *First // nil if it is not known
	firstView  Population
	readsFirst bool
	// readings, unless it is nil, collects what is read.
	readings []observe.Reading
}

// NewPopulation returns the population of some agents, for a [Judge] to count.
func NewPopulation(p *state.Protocol, agents func() state.Groups) *Population {
	s := &shared{protocol: p, agents: agents}
	if p.Classes != nil {
		s.classes = p.Classes()
	}
	s.counts, s.readsClass, s.firstView = make([]int64, len(s.classes)), make([]bool, len(s.classes)), Population{s, true}
	return &Population{shared: s}
}

// Counted returns the population of some agents that never change, so that it is that of time 0 too.
func Counted(p *state.Protocol, agents state.Groups) *Population {
	population := NewPopulation(p, func() state.Groups { return agents })
	population.ahead = func(func(_, _ state.Ref)) {}
	population.recount()
	population.noteFirst()
	return population
}

// recount counts the agents anew.
func (s *shared) recount() {
	s.n, s.measures, s.changed = 0, nil, true
	clear(s.counts)
	g := s.agents()
	for i := range g.States.Len() {
		s.add(g.States.At(i), int64(g.Count(i)))
	}
}

// add counts so many more agents in a state, or fewer.
func (s *shared) add(of state.Ref, count int64) {
	s.n += count
	s.changed = s.changed || s.readsN
	if s.classes != nil {
		class := s.protocol.Class(of)
		s.counts[class] += count
		s.changed = s.changed || s.readsClass[class]
	}
	for _, m := range s.measures {
		m.add(m.column.of(of), count)
	}
}

// move counts an agent in another state.
func (s *shared) move(before, after state.Ref) {
	if s.classes != nil {
		from, to := s.protocol.Class(before), s.protocol.Class(after)
		s.counts[from]--
		s.counts[to]++
		s.changed = s.changed || from != to && (s.readsClass[from] || s.readsClass[to])
	}
	for _, m := range s.measures {
		m.move(before, after)
	}
}

// takeChanged reports whether something that has been read has changed since the last call.
func (s *shared) takeChanged() bool {
	changed := s.changed
	s.changed = false
	for _, m := range s.measures {
		changed = m.takeChanged() || changed
	}
	return changed
}

// N returns the number of agents.
func (p *Population) N() int {
	if p.isFirst || p.readings != nil {
		return int(Read(p, Quantity{Kind: Agents}).Float())
	}
	p.readsN = true
	return int(p.n)
}

// Count returns the number of agents in a named state.
func (p *Population) Count(name string) int {
	if p.isFirst || p.readings != nil {
		return int(Read(p, Quantity{Count, name}).Float())
	}
	return int(*Cell(p, Quantity{Count, name}))
}

// Total returns the sum of a variable, or of "output", over all agents. It is the exact sum, rounded once.
func (p *Population) Total(variable string) float64 {
	return Read(p, Quantity{Total, variable}).Float()
}

// Least returns the smallest value of a variable or of "output", or +Inf if there are no agents.
func (p *Population) Least(variable string) float64 {
	return Read(p, Quantity{Least, variable}).Float()
}

// Most returns the largest value of a variable or of "output", or −Inf if there are no agents.
func (p *Population) Most(variable string) float64 { return Read(p, Quantity{Most, variable}).Float() }

// First returns the population as it was at time 0.
func (p *Population) First() *Population { return &p.firstView }

// A Kind says what a [Quantity] is. Its value is the word for it in a condition.
type Kind string

// The kinds.
const (
	Agents Kind = "n"
	Count  Kind = "count"
	Total  Kind = "total"
	Least  Kind = "least"
	Most   Kind = "most"
)

// A Quantity is something that a condition can read. Of names a state or a variable.
type Quantity struct {
	Kind Kind
	Of   string
}

// IsPlainName reports whether a state's name can stand by itself in a condition.
func IsPlainName(name string) bool {
	isLetter := func(r rune) bool { return r == '_' || unicode.IsLetter(r) }
	return name != "" && isLetter([]rune(name)[0]) && !strings.ContainsFunc(name, func(r rune) bool { return !isLetter(r) && (r < '0' || r > '9') }) &&
		!slices.Contains([]Kind{Agents, Count, Total, Least, Most, "first"}, Kind(name))
}

func (q Quantity) String() string {
	switch {
	case q.Kind == Agents:
		return string(Agents)
	case q.Kind == Count && IsPlainName(q.Of):
		return q.Of
	}
	return fmt.Sprintf("%s(%q)", q.Kind, q.Of)
}

// A Value is a whole number of any size or, if Whole is nil, a real one. Checkpoints store it.
type Value struct {
	Whole *big.Int
	Real  float64
}

// Float returns the nearest float64.
func (v Value) Float() float64 {
	if v.Whole == nil {
		return v.Real
	}
	x, _ := v.Whole.Float64()
	return x
}

func (v Value) String() string {
	if v.Whole == nil {
		return strconv.FormatFloat(v.Real, 'g', -1, 64)
	}
	return v.Whole.String()
}

// Read returns the exact value of a quantity. It panics with a clear message if there is no such quantity.
func Read(p *Population, q Quantity) (v Value) {
	switch {
	case p.isFirst:
		v = p.readFirst(q)
	case q.Kind == Agents || q.Kind == Count:
		v.Whole = big.NewInt(*Cell(p, q))
	default:
		v = p.measureOf(q).value()
	}
	if p.readings != nil {
		name := q.String()
		if p.isFirst {
			name = "first." + name
		}
		if !slices.ContainsFunc(p.readings, func(r observe.Reading) bool { return r.Name == name }) {
			p.readings = append(p.readings, observe.Reading{Name: name, Value: v.Float(), Text: v.String()})
		}
	}
	return v
}

// Cell returns where the number of agents, or of those in a state, is kept up to date.
func Cell(p *Population, q Quantity) *int64 {
	if q.Kind == Agents {
		p.readsN = true
		return &p.n
	}
	class := p.classNamed(q.Of)
	p.readsClass[class] = true
	return &p.counts[class]
}

func (s *shared) classNamed(name string) int {
	class := slices.Index(s.classes, name)
	switch {
	case s.classes == nil:
		panic(fmt.Sprintf("this protocol's states have no names, so none is %q: use total, least or most of %s", name, strings.Join(s.variableNames(), ", ")))
	case class < 0:
		panic(fmt.Sprintf("there is no state %q: the states are %s", name, strings.Join(s.classes, ", ")))
	}
	return class
}

// variableNames ends with the output.
func (s *shared) variableNames() (names []string) {
	for _, v := range s.protocol.Variables {
		names = append(names, v.Name)
	}
	return append(names, "output")
}

func (s *shared) variableNamed(name string) int {
	k := slices.Index(s.variableNames(), name)
	if k < 0 {
		panic(fmt.Sprintf("there is no variable %q: the variables are %s", name, strings.Join(s.variableNames(), ", ")))
	}
	return k
}

// measureOf returns the measure of a quantity, and sets it up if this is the first time.
func (s *shared) measureOf(q Quantity) *measure {
	for _, m := range s.measures {
		if m.quantity == q {
			return m
		}
	}
	m := newMeasure(q, newColumn(s.protocol, s.variableNamed(q.Of)))
	m.column.each(s.agents(), m.add)
	s.ahead(func(before, after state.Ref) { m.move(after, before) })
	m.takeChanged()
	s.measures = append(s.measures, m)
	return m
}
