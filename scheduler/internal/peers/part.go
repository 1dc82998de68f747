package peers

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/machine"
)

// A Place is an agent and the host that holds it.
type Place struct {
	Host  uint32
	Agent agent.ID
}

// A Letter is a message that travels between processes.
type Letter struct {
	// Other stands for the message's Peer, which means nothing in another process.
	To, Other Place
	Message
}

// A Part is the pool of one host, in a population that is spread over several. Its agents are
// known by their IDs. Its methods are for one goroutine at a time.
type Part struct {
	pool  *Pool
	slots map[agent.ID]int32
}

// NewPart returns a host's part, with no agents. It must be closed.
func NewPart(protocol *state.Protocol, options Options, host uint32) *Part {
	p := &Part{pool: NewPool(protocol, options), slots: map[agent.ID]int32{}}
	p.pool.host, p.pool.outbox = host, NewQueue[Letter](0)
	return p
}

// Announcements has what the agents tell the scheduler.
func (p *Part) Announcements() *Queue[machine.Announcement] { return p.pool.announcements }

// Outbox has what they send to the agents of other hosts.
func (p *Part) Outbox() *Queue[Letter] { return p.pool.outbox }

// Close ends every goroutine and waits for it.
func (p *Part) Close() { p.pool.Close() }

// Deliver hands a letter to its agent. It may change the letter, and frees its state.
func (p *Part) Deliver(l *Letter) {
	m := &l.Message
	slot, present := p.slots[l.To.Agent]
	if m.Kind <= machine.Done {
		m.Peer = p.addressOf(l.Other)
	}
	switch {
	case m.Kind == machine.Join && !present:
		p.slots[l.To.Agent] = int32(len(p.pool.members))
		p.pool.Join(l.To.Agent, m.State, m.Version)
	case !present:
		p.pool.bounce(&address{Place: l.To}, m, machine.TimedOut)
	case m.Kind == machine.Join:
	case m.Kind == machine.Leave:
		p.slots[p.pool.members[len(p.pool.members)-1].Agent] = slot
		delete(p.slots, l.To.Agent)
		p.pool.Leave(int(slot))
	case m.Kind == machine.Introduce:
		p.pool.introduce(p.pool.members[slot], m)
	default:
		p.pool.pass(&p.pool.members[slot].address, m)
	}
	p.pool.rules.Protocol.Free(&m.State)
}

func (p *Part) addressOf(place Place) *address {
	if place.Host == p.pool.host {
		if slot, present := p.slots[place.Agent]; present {
			return &p.pool.members[slot].address
		}
	}
	return &address{Place: place}
}
