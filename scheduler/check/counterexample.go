package check

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/invariant"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/internal/machine"
)

// groupsOf returns a configuration as conditions see it, in the order of the states' values.
func (s *sizeCheck) groupsOf(c *configuration) (all []Group) {
	var sum configuration
	for _, g := range s.appendCounted(nil, c) {
		sum.add(kindOf(stateID(g.State), up), g.Count)
	}
	for _, g := range sum.groups {
		all = append(all, s.group(g.kind.state(), g.count))
	}
	slices.SortFunc(all, func(a, b Group) int { return slices.Compare(a.Values, b.Values) })
	return all
}

func describe(groups []Group) string {
	parts := make([]string, len(groups))
	for i, g := range groups {
		parts[i] = fmt.Sprintf("%d in %s", g.Count, g.Name)
	}
	return strings.Join(parts, "; ")
}

// counterexample walks a finding's path with agents that have names.
func (s *sizeCheck) counterexample(f *finding) *Counterexample {
	c, last := &Counterexample{Agents: s.Agents, Violation: f.violation, Repeatable: true}, f.path[len(f.path)-1]
	named := s.namedStart(c, s.graph.key(f.path[0]))
	var moves []move
	halves := map[uint64][]half{}
	for _, n := range f.path[1:] {
		m := s.follow(named, s.graph.key(n))
		moves, halves[m.step.Exchange] = append(moves, m), append(halves[m.step.Exchange], m.halves...)
	}
	var text strings.Builder
	fmt.Fprintf(&text, "%s\n# The agents start with %s.\n", delivery.Header, describe(c.Start))
	for _, m := range moves {
		if m.step.Action == delivery.Meet {
			coins, found := s.coinsFor(halves[m.step.Exchange])
			m.step.Coins, c.Repeatable = coins, c.Repeatable && found
			c.Exchanges++
		}
		c.Steps = append(c.Steps, m.step)
		text.WriteString(s.line(&m))
		for _, k := range s.messagesAfter(m.step) {
			step := delivery.Step{Action: delivery.Deliver, Exchange: m.step.Exchange, Kind: k}
			c.Steps = append(c.Steps, step)
			fmt.Fprintln(&text, step)
		}
	}
	c.Last = s.groupsOf(named)
	fmt.Fprintf(&text, "# With %s, this breaks the condition %s.\n", describe(c.Last), strings.Join(strings.Fields(f.violation.Condition), " "))
	if c.Schedule = text.String(); f.violation.Finally {
		c.Component, c.Within = s.components.sizes[s.components.of[last]], s.within(s.components.of[last])
	}
	return c
}

// namedStart finds the start with a key, and notes it in the counterexample.
func (s *sizeCheck) namedStart(c *Counterexample, key []byte) *configuration {
	named := &configuration{names: map[kind]*nameList{}, nextID: agent.ID(s.Agents)}
	s.eachStart(func(groups []invariant.Group) bool {
		if !bytes.Equal(s.keyOf(groups), key) {
			return true
		}
		id := named.nextID
		for _, g := range slices.Backward(groups) {
			k := kindOf(stateID(g.State), up)
			named.add(k, g.Count)
			for range g.Count {
				id--
				named.names[k] = &nameList{id, named.names[k]}
			}
		}
		for i, g := range groups {
			if i > 0 && groups[i-1].State == g.State {
				c.Start[len(c.Start)-1].Count += g.Count
			} else {
				c.Start = append(c.Start, s.group(stateID(g.State), g.Count))
			}
		}
		return false
	})
	return named
}

// follow makes the move that leads from a configuration to one with a key.
func (s *sizeCheck) follow(c *configuration, key []byte) (made move) {
	var to *configuration
	visit := func(next *configuration, m *move) {
		if to == nil && bytes.Equal(s.encode(next), key) {
			to, made = &configuration{}, *m
			to.copyFrom(next)
			made.halves = slices.Clone(m.halves)
		}
	}
	if s.events(c, visit); to == nil {
		s.meetings(c, visit)
	}
	*c = *to
	return made
}

// messagesAfter returns those that arrive at once after a step, since there are no races.
func (s *sizeCheck) messagesAfter(step delivery.Step) []delivery.Kind {
	switch {
	case step.Action != delivery.Meet || s.config.Races > 0:
		return nil
	case s.racer.mode == machine.Handshake:
		return []delivery.Kind{delivery.Request, delivery.Answer, delivery.Commit, delivery.Done}
	}
	return []delivery.Kind{delivery.Request, delivery.Answer}
}

func (s *sizeCheck) line(m *move) string {
	var changes []string
	for _, h := range m.halves {
		own, other, verb := h.u, h.v, "goes"
		if h.role == agent.Responder {
			own, other = other, own
			if s.config.Races > 0 && s.racer.mode == machine.Handshake {
				verb = "promises to go"
			}
		}
		if h.after != own {
			changes = append(changes, fmt.Sprintf("agent %d sees %s, and %s from %s to %s", h.agent, s.name(other), verb, s.name(own), s.name(h.after)))
		}
	}
	if changes == nil {
		return m.step.String() + "\n"
	}
	return fmt.Sprintf("%-26s # %s\n", m.step, strings.Join(changes, "; "))
}

// coinsFor looks for a seed with which the halves of an exchange turn out as given.
func (s *sizeCheck) coinsFor(halves []half) (seed uint64, found bool) {
	serves := func(seed uint64) bool {
		return !slices.ContainsFunc(halves, func(h half) bool {
			return !s.protocol.Equal(s.compute(h.role, h.u, h.v, agent.NewCoins(random.Stream(seed), 0)), s.at(h.after))
		})
	}
	const few, many = 1 << 10, 1 << 22
	for seed := range uint64(many) {
		if serves(seed) {
			return seed, true
		}
		if seed == few && s.protocol.Outcomes != nil { // a declared outcome may be too rare to come up by luck
			for _, h := range halves {
				for _, i := range s.intervals(h.u, h.v) {
					if aimed := seedThatDraws(i.from + i.chance/2); serves(aimed) {
						return aimed, true
					}
				}
			}
		}
	}
	return 0, false
}

// seedThatDraws returns a seed of coins whose first Float64 is about x.
func seedThatDraws(x float64) uint64 {
	return uint64(random.Before(uint64(random.Before(uint64(min(x, 1-0x1p-53)*0x1p63) << 1))))
}

// within returns a few of the interactions that change a state in a bottom component.
func (s *sizeCheck) within(component int32) (all []string) {
	const most = 6
	for n, index := range s.components.of {
		if index != component || len(all) >= most {
			continue
		}
		visit := func(_ *configuration, m *move) {
			for _, h := range m.halves {
				own := [2]stateID{h.u, h.v}[h.role]
				text := fmt.Sprintf("%s meets %s and becomes %s", s.name(own), s.name([2]stateID{h.v, h.u}[h.role]), s.name(h.after))
				if h.after != own && len(all) < most && !slices.Contains(all, text) {
					all = append(all, text)
				}
			}
		}
		s.meetings(s.load(node(n)), visit)
		s.events(s.load(node(n)), visit)
	}
	slices.Sort(all)
	return all
}
