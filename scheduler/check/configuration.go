package check

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/machine"
)

// A presence says whether an agent is there.
type presence uint8

const (
	up presence = iota
	down
	gone
)

// A kind is all that there is to know of an agent that has no part in an exchange: its state, and in the lowest bit whether it is down.
type kind uint32

func kindOf(s stateID, p presence) kind { return kind(s)<<1 | kind(p) }
func (k kind) state() stateID           { return stateID(k >> 1) }
func (k kind) presence() presence       { return presence(k & 1) }

type group struct {
	kind  kind
	count int
}

// A party is an agent that is held apart from the groups, since it has a part in an exchange or is about to change.
type party struct {
	state    stateID
	presence presence
	// These are as in a machine.Agent.
	promise          stateID
	hasPromise, busy bool
	name             agent.ID
}

// An exchange is open for as long as one of its agents waits, or one of its messages is under way.
type exchange struct {
	// parties and waits are by side. A wait is one more than the machine.Stage, or 0 for none.
	parties, waits [2]uint8
	// letters counts the messages by kind.
	letters [machine.Done + 1]uint8
	// asked is the state in the request and shown that in the answer. If responded is set, the peer has computed the state after.
	asked, shown, after stateID
	responded           bool
	number              uint64
}

// A budget is an index into what the adversary has spent.
type budget int

const (
	joins budget = iota
	leaves
	crashes
	losses
	timeouts
	budgets
)

// A configuration is a moment of a run, up to the names of agents and exchanges.
type configuration struct {
	// groups are sorted by kind.
	groups  []group
	parties []party
	open    []exchange
	spent   [budgets]uint8

	// names has the agents of each group, begun counts the exchanges, and nextID names a newcomer. These, a party's name
	// and an exchange's number are no part of the key. They are set only while a counterexample is written down.
	names  map[kind]*nameList
	begun  uint64
	nextID agent.ID
}

// A nameList is never changed, so copies of a configuration can share it.
type nameList struct {
	first agent.ID
	rest  *nameList
}

func (c *configuration) copyFrom(other *configuration) {
	c.groups, c.parties, c.open = append(c.groups[:0], other.groups...), append(c.parties[:0], other.parties...), append(c.open[:0], other.open...)
	c.spent, c.names, c.begun, c.nextID = other.spent, maps.Clone(other.names), other.begun, other.nextID
}

func (c *configuration) add(k kind, count int) {
	i, found := slices.BinarySearchFunc(c.groups, k, func(g group, k kind) int { return cmp.Compare(g.kind, k) })
	if !found {
		c.groups = slices.Insert(c.groups, i, group{kind: k})
	}
	if c.groups[i].count += count; c.groups[i].count == 0 {
		c.groups = slices.Delete(c.groups, i, i+1)
	}
}

// A choice is an agent that something may happen to: a party, or else any one of a group.
type choice struct {
	group
	party int // or −1
}

// appendChoices appends the agents that are up or down.
func (c *configuration) appendChoices(all []choice) []choice {
	for _, g := range c.groups {
		all = append(all, choice{g, -1})
	}
	for i, p := range c.parties {
		if p.presence != gone {
			all = append(all, choice{group{kindOf(p.state, p.presence), 1}, i})
		}
	}
	return all
}

// take makes an agent a party, and returns its index.
func (c *configuration) take(one choice) int {
	if one.party >= 0 {
		return one.party
	}
	p := party{state: one.kind.state(), presence: one.kind.presence()}
	c.add(one.kind, -1)
	if names := c.names[one.kind]; names != nil {
		p.name, c.names[one.kind] = names.first, names.rest
	}
	c.parties = append(c.parties, p)
	return len(c.parties) - 1
}

// tidy drops the exchanges that are over and all that cannot matter any more, and puts idle parties back into their groups.
func (c *configuration) tidy() {
	c.open = slices.DeleteFunc(c.open, func(x exchange) bool { return x.waits == [2]uint8{} && !x.isUnderWay() })
	for i := range c.open {
		if x := &c.open[i]; !x.waitsAt(machine.Asker, machine.Asking) {
			x.shown, x.after, x.responded = 0, 0, false
			if x.letters[machine.Request] == 0 {
				x.asked = 0
			}
		}
	}
	for i := len(c.parties) - 1; i >= 0; i-- {
		if !slices.ContainsFunc(c.open, func(x exchange) bool { return slices.Contains(x.parties[:], uint8(i)) }) {
			c.release(i)
		}
	}
}

func (c *configuration) release(i int) {
	if p := c.parties[i]; p.presence != gone {
		k := kindOf(p.state, p.presence)
		if c.add(k, 1); c.names != nil {
			c.names[k] = &nameList{p.name, c.names[k]}
		}
	}
	c.parties = slices.Delete(c.parties, i, i+1)
	for k := range c.open {
		for side, index := range c.open[k].parties {
			if int(index) > i {
				c.open[k].parties[side]--
			}
		}
	}
}

func (x *exchange) isUnderWay() bool { return x.letters != [len(x.letters)]uint8{} }

func (x *exchange) waitsAt(side machine.Side, stage machine.Stage) bool {
	return x.waits[side] == uint8(stage)+1
}

// An encoder gives a tidy configuration its key. Two have the same key exactly if they differ only in names.
type encoder struct {
	// spends says that there are budgets.
	spends         bool
	key, candidate []byte
}

// encode returns the key, valid until the next call.
func (e *encoder) encode(c *configuration) []byte {
	e.key = binary.AppendUvarint(e.key[:0], uint64(len(c.groups)))
	for _, g := range c.groups {
		e.key = binary.AppendUvarint(binary.AppendUvarint(e.key, uint64(g.kind)), uint64(g.count))
	}
	if e.spends {
		e.key = append(e.key, c.spent[:]...)
	}
	if len(c.open) > 0 {
		e.appendLeast(c, len(e.key), 0)
	}
	return e.key
}

// appendLeast tries each order of the exchanges after the first few, and leaves the least encoding in the key from an offset on.
func (e *encoder) appendLeast(c *configuration, offset, fixed int) {
	if fixed == len(c.open) {
		e.candidate = appendExchanges(e.candidate[:0], c)
		if len(e.key) == offset || bytes.Compare(e.candidate, e.key[offset:]) < 0 {
			e.key = append(e.key[:offset], e.candidate...)
		}
		return
	}
	for i := fixed; i < len(c.open); i++ {
		c.open[fixed], c.open[i] = c.open[i], c.open[fixed]
		e.appendLeast(c, offset, fixed+1)
		c.open[fixed], c.open[i] = c.open[i], c.open[fixed]
	}
}

// appendExchanges numbers the parties as they appear, and describes each at that place.
func appendExchanges(b []byte, c *configuration) []byte {
	seen := make([]uint8, 0, 2*MaxRaces)
	for i := range c.open {
		x := &c.open[i]
		for side, index := range x.parties {
			number := slices.Index(seen, index)
			if number >= 0 {
				b = append(b, x.waits[side], uint8(number))
				continue
			}
			p := &c.parties[index]
			b = append(b, x.waits[side], uint8(len(seen)), uint8(p.presence)<<2|bit(p.hasPromise)<<1|bit(p.busy))
			b, seen = appendStates(b, p.state, p.promise), append(seen, index)
		}
		b = appendStates(append(append(b, x.letters[machine.Request:]...), bit(x.responded)), x.asked, x.shown, x.after)
	}
	return b
}

func appendStates(b []byte, states ...stateID) []byte {
	for _, s := range states {
		b = binary.AppendUvarint(b, uint64(s))
	}
	return b
}

func bit(is bool) uint8 {
	if is {
		return 1
	}
	return 0
}

// decode undoes encode.
func (e *encoder) decode(c *configuration, key []byte) {
	number := func() uint64 {
		x, size := binary.Uvarint(key)
		key = key[size:]
		return x
	}
	*c = configuration{groups: c.groups[:0], parties: c.parties[:0], open: c.open[:0]}
	for range number() {
		c.groups = append(c.groups, group{kind(number()), int(number())})
	}
	if e.spends {
		key = key[copy(c.spent[:], key):]
	}
	for len(key) > 0 {
		var x exchange
		for side := range x.parties {
			x.waits[side], x.parties[side] = uint8(number()), uint8(number())
			if int(x.parties[side]) == len(c.parties) {
				flags := number()
				c.parties = append(c.parties, party{presence: presence(flags >> 2), hasPromise: flags&2 != 0, busy: flags&1 != 0, state: stateID(number()), promise: stateID(number())})
			}
		}
		key = key[copy(x.letters[machine.Request:], key):]
		x.responded, x.asked, x.shown, x.after = number() == 1, stateID(number()), stateID(number()), stateID(number())
		c.open = append(c.open, x)
	}
}
