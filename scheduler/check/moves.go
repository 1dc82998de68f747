package check

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/invariant"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/internal/machine"
)

// A model says what can happen in a configuration.
type model struct {
	*transitions
	encoder
	config  *Config
	allowed [budgets]int
	fresh   stateID
	racer   racer

	// These are kept to reuse their memory.
	next    configuration
	move    move
	choices []choice
}

// A move leads from one configuration to another.
type move struct {
	step delivery.Step
	// chance is that of a meeting under the uniform scheduler.
	chance float64
	// optional says that the adversary need never make it, however fair the run.
	optional bool
	// halves has the steps that agents take in it.
	halves []half
}

// A half is one agent's step in an exchange between the states u and v.
type half struct {
	role        agent.Role
	agent       agent.ID
	u, v, after stateID
}

// A visitor gets a move and where it leads, both valid only during the call.
type visitor func(next *configuration, m *move)

func newModel(p *state.Protocol, c *Config) *model {
	m := &model{transitions: newTransitions(p, c.MaxGRV), config: c, allowed: [budgets]int{c.Joins, c.Leaves, c.Crashes, c.Losses, c.Timeouts}}
	m.spends = m.allowed != [budgets]int{}
	if c.Joins > 0 {
		p.Fresh(m.scratch)
		m.fresh = m.id(m.scratch)
	}
	m.racer.init(m)
	return m
}

// begin starts a move, and returns the configuration for it to change.
func (m *model) begin(c *configuration, step delivery.Step) *configuration {
	m.next.copyFrom(c)
	m.move = move{step: step, halves: m.move.halves[:0]}
	return &m.next
}

func (m *model) maySpend(c *configuration, b budget) bool { return int(c.spent[b]) < m.allowed[b] }

func (m *model) spend(b budget) {
	m.next.spent[b]++
	m.move.optional = true
}

func (m *model) end(visit visitor) {
	m.next.tidy()
	visit(&m.next, &m.move)
}

// meetings visits the moves in which an exchange begins. Without races it also ends in them, and those that change nothing are left out.
func (m *model) meetings(c *configuration, visit visitor) {
	if m.config.Races > 0 && len(c.open) == m.config.Races {
		return
	}
	m.choices = c.appendChoices(m.choices[:0])
	n := float64(countUp(m.choices))
	for i, initiator := range m.choices {
		for k, responder := range m.choices {
			pairs := initiator.count * (responder.count - int(bit(i == k)))
			if pairs == 0 || initiator.kind.presence() != up || responder.kind.presence() != up {
				continue
			}
			if m.config.Races > 0 {
				m.racer.introduce(m.beginMeeting(c, initiator, responder), visit)
				continue
			}
			u, v := initiator.kind.state(), responder.kind.state()
			for _, o := range m.of(u, v) {
				if o.next == [2]stateID{u, v} {
					continue
				}
				for role, index := range m.beginMeeting(c, initiator, responder) {
					p := &m.next.parties[index]
					p.state, m.move.halves = o.next[role], append(m.move.halves, half{agent.Role(role), p.name, u, v, o.next[role]})
				}
				m.move.chance = float64(pairs) / (n * (n - 1)) * o.chance
				m.end(visit)
			}
		}
	}
}

func countUp(all []choice) (n int) {
	for _, one := range all {
		if one.kind.presence() == up {
			n += one.count
		}
	}
	return n
}

// beginMeeting returns the two parties.
func (m *model) beginMeeting(c *configuration, initiator, responder choice) [2]int {
	next := m.begin(c, delivery.Step{Action: delivery.Meet, Exchange: c.begun + 1})
	u, v := next.take(initiator), next.take(responder)
	m.move.step.Agent, m.move.step.Peer = next.parties[u].name, next.parties[v].name
	next.begun++
	return [2]int{u, v}
}

// events visits all other moves: those of messages and timers, and churn.
func (m *model) events(c *configuration, visit visitor) {
	for i := range c.open {
		m.racer.steps(c, i, visit)
	}
	if m.maySpend(c, joins) {
		next := m.begin(c, delivery.Step{Action: delivery.Join, Agent: c.nextID})
		next.parties = append(next.parties, party{state: m.fresh, name: c.nextID})
		next.nextID++
		m.spend(joins)
		m.end(visit)
	}
	m.choices = c.appendChoices(m.choices[:0])
	for _, one := range m.choices {
		if one.kind.presence() == down {
			m.setPresence(c, one, up, delivery.Rejoin)
			m.end(visit)
			continue
		}
		for to, b := range [...]budget{down: crashes, gone: leaves} {
			if presence(to) != up && m.maySpend(c, b) && countUp(m.choices) > 1 {
				m.setPresence(c, one, presence(to), delivery.Leave)
				m.spend(b)
				m.end(visit)
			}
		}
	}
}

func (m *model) setPresence(c *configuration, one choice, to presence, action delivery.Action) {
	next := m.begin(c, delivery.Step{Action: action})
	index := next.take(one)
	if to != up {
		m.racer.leave(index)
	}
	next.parties[index].presence, m.move.step.Agent = to, next.parties[index].name
}

// appendCounted appends the agents as conditions see them. As on the async engine, both halves of an exchange count at
// the same moment: a promise when its asker commits, and without the handshake the peer's change when the asker is done.
func (m *model) appendCounted(all []invariant.Group, c *configuration) []invariant.Group {
	add := func(s stateID, count int) { all = append(all, invariant.Group{State: int(s), Count: count}) }
	for _, g := range c.groups {
		if g.kind.presence() == up {
			add(g.kind.state(), g.count)
		}
	}
	for _, p := range c.parties {
		if p.presence == up {
			add(p.state, 1)
		}
	}
	for i := range c.open {
		switch x := &c.open[i]; {
		case x.isCommitted():
			add(c.parties[x.parties[machine.Peer]].state, -1)
			add(c.parties[x.parties[machine.Peer]].promise, 1)
		case m.racer.mode == machine.Racing && x.responded:
			add(x.after, -1)
			add(x.shown, 1)
		}
	}
	return all
}

// isCommitted reports whether the asker has changed, and the peer has yet to learn of it.
func (x *exchange) isCommitted() bool {
	return x.waitsAt(machine.Asker, machine.Committed) && x.waitsAt(machine.Peer, machine.Promising)
}
