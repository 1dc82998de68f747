// Package peers runs each agent of the async engine as a goroutine, on the wall clock.
//
// The goroutine is a thin shell around the state machine of package machine. Agents announce what they
// have done to the scheduler, but never wait for it or for each other.
package peers

import (
	"sync/atomic"

	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/scheduler/internal/machine"
)

// A Message is one whose agents have addresses.
type Message = machine.Message[*address]

// An address is how an agent is reached.
type address struct {
	// local is nil for an agent of another host.
	local *member
	Place
}

// A member is an agent of a pool. Others use its inbox, and the rest is its goroutine's alone.
//
// What would be local variables is kept here too. A goroutine's stack then stays at its first
// 2 kB, which is most of the memory of an agent.
type member struct {
	address
	inbox inbox
	// stack is roughly the top of the goroutine's stack. It serves only as a hint to the cache.
	stack atomic.Uintptr

	pool    *Pool
	machine machine.Agent[*address]
	// places is how many of the inbox the machine has.
	places  int32
	message Message // the one being handled
	news    machine.Announcement
}

// run is the life of an agent. It returns when the inbox has been closed and emptied.
func (a *member) run() {
	defer a.pool.running.Done()
	open := true
	a.stack.Store(processor.Address(&open))
	for a.message, open = <-a.inbox.messages; open; a.message, open = <-a.inbox.messages {
		if a.message.Kind != more {
			a.take()
			continue
		}
		overflow := a.inbox.takeOverflow()
		for i := range overflow {
			a.message = overflow[i]
			a.take()
		}
	}
	for a.machine.NextGiveUp(&a.message) {
		a.handle()
	}
}

// take handles a message from the inbox, and all that the agent can handle after it.
func (a *member) take() {
	if a.message.Kind.NeedsPlace() {
		a.places++
	}
	if a.message.Kind == due {
		a.timeOut()
	} else {
		a.handle()
	}
	for a.machine.NextHeld(&a.message) {
		a.handle()
	}
}

// timeOut fires the timers that the pool's ticks have made due.
func (a *member) timeOut() {
	now, next := a.pool.ticks.Load(), uint64(0)
	var fired []machine.Header
	for w := range a.machine.Waits {
		if w.Timer <= now && !a.machine.Paused {
			fired = append(fired, machine.Header{Kind: machine.Timeout, Exchange: w.Exchange, Version: w.Timer})
		} else if next == 0 || w.Timer < next {
			next = w.Timer
		}
	}
	a.inbox.deadline.Store(next)
	for _, h := range fired {
		a.message = Message{Header: h}
		a.handle()
	}
}

// handle gives the message to the machine, and does what that says.
func (a *member) handle() {
	p, m := a.pool, &a.message
	out := a.machine.Handle(&p.rules, m, &a.news)
	if out.Start != nil {
		p.startTimer(a, out.Start)
	} else if out.Stop != 0 && !a.machine.IsWaiting() {
		a.inbox.deadline.Store(0)
	}
	// A place must be free before anybody hears that it is no longer needed.
	if needed := int32(a.machine.Places()); needed != a.places {
		a.inbox.free.Add(a.places - needed)
		a.places = needed
	}
	if out.Announces {
		if m.Peer != nil {
			a.news.Other = m.Peer.Agent
		}
		if m.Sent != 0 && a.news.Side == machine.Asker && a.news.Version != 0 {
			a.news.Latency = p.now() - m.Sent
		}
		p.announcements.Add(&a.news)
	}
	if out.Sends {
		a.send()
	}
	p.rules.Protocol.Free(&m.State)
}

func (a *member) send() {
	p, m := a.pool, &a.message
	to, header := m.Peer, m.Header
	m.Peer = &a.address
	if p.line != nil {
		p.line.send(to, m)
		return
	}
	// Without a network, nothing that a peer waits for is lost or overtaken. A commit is then done once it is sent.
	if header.Kind != machine.Done {
		p.pass(to, m)
	}
	if header.Kind == machine.Commit {
		m.Header, m.Kind = header, machine.Done
		a.machine.Handle(&p.rules, m, &a.news)
		if !a.machine.IsWaiting() {
			a.inbox.deadline.Store(0)
		}
	}
}
