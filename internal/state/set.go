package state

// An index is a map from states to numbers.
type index struct {
	get    func(s Ref) (number int, found bool)
	put    func(s Ref, number int)
	remove func(s Ref)
}

func newIndex[S comparable]() index {
	numbers := map[S]int{}
	return index{
		get: func(s Ref) (int, bool) {
			number, found := numbers[*(*S)(s.p)]
			return number, found
		},
		put:    func(s Ref, number int) { numbers[*(*S)(s.p)] = number },
		remove: func(s Ref) { delete(numbers, *(*S)(s.p)) },
	}
}

// A Set numbers distinct states from 0, in the order in which they are added.
type Set struct {
	states List
	index  index
}

// NewSet returns an empty set.
func (p *Protocol) NewSet() *Set { return &Set{List{protocol: p}, p.newIndex()} }

// States returns the states by number. They must not be changed.
func (s *Set) States() List { return s.states }

// Len returns the number of states.
func (s *Set) Len() int { return s.states.Len() }

// At returns the state with a number.
func (s *Set) At(number int) Ref { return s.states.At(number) }

// Find returns the number of a state, and whether it is in the set.
func (s *Set) Find(state Ref) (number int, found bool) { return s.index.get(state) }

// Add returns the number of a state, and whether it is new.
func (s *Set) Add(state Ref) (number int, added bool) {
	if number, found := s.Find(state); found {
		return number, false
	}
	s.index.put(state, s.Len())
	s.states.Append(state)
	return s.Len() - 1, true
}

// Remove removes the state with a number. The last state takes that number.
func (s *Set) Remove(number int) {
	s.index.put(s.At(s.Len()-1), number)
	s.index.remove(s.At(number))
	s.states.Remove(number)
}

// Groups are a population given as the number of agents in each of some states.
type Groups struct {
	States List
	// Counts is nil if each state is that of one agent.
	Counts []int
}

// Count returns the number of agents for which the state with an index stands.
func (g *Groups) Count(i int) int {
	if g.Counts == nil {
		return 1
	}
	return g.Counts[i]
}

// A Tally counts the agents in each state. It forgets a state whose count falls to 0.
type Tally struct {
	set    *Set
	counts []int
}

// NewTally returns a tally of no agents.
func (p *Protocol) NewTally() *Tally { return &Tally{set: p.NewSet()} }

// Add changes the count of a state.
func (t *Tally) Add(state Ref, change int) {
	number, added := t.set.Add(state)
	if added {
		t.counts = append(t.counts, 0)
	}
	t.counts[number] += change
	if last := len(t.counts) - 1; t.counts[number] == 0 {
		t.set.Remove(number)
		t.counts[number] = t.counts[last]
		t.counts = t.counts[:last]
	}
}

// Count returns the number of agents in a state.
func (t *Tally) Count(state Ref) int {
	if number, found := t.set.Find(state); found {
		return t.counts[number]
	}
	return 0
}

// Groups returns the states that have agents, valid until the next Add.
func (t *Tally) Groups() Groups { return Groups{t.set.States(), t.counts} }
