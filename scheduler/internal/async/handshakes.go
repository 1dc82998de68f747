package async

import (
	"slices"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/history"
	"github.com/popemu/popemu/scheduler/internal/machine"
)

// Agents finish a handshake among themselves, whatever the network does. But an agent that leaves cannot, and
// one that is overwritten could not keep its promise. So the scheduler first ends that agent's handshakes, by
// orders that cannot be lost: an asker that has not decided gives up, and a peer learns of a commit.

// population is the agents for adversaries. It implements adversary.Pausable.
type population struct {
	engine.Population
	engine *Engine
}

func (p population) endHandshakes(slot int) {
	p.ID(slot) // it panics if there is no such slot
	p.engine.driver.endHandshakes(int32(slot))
}

func (p population) State(slot int) adversary.Values {
	p.endHandshakes(slot)
	return p.Population.State(slot)
}

func (p population) SetState(slot int, values adversary.Values) {
	p.endHandshakes(slot)
	p.Population.SetState(slot, values)
}

func (p population) Freeze(slot int) {
	p.endHandshakes(slot)
	p.Population.Freeze(slot)
}

func (p population) Leave(slot int) {
	p.endHandshakes(slot)
	delete(p.engine.ledger.pauses, p.ID(slot))
	p.Population.Leave(slot)
}

func (p population) Pause(slot int) {
	p.engine.ledger.pauses[p.ID(slot)]++
	p.order(slot, machine.Pause)
}

// Resume does nothing for an agent that has left and come back since its pause began.
func (p population) Resume(slot int) {
	pauses, id := p.engine.ledger.pauses, p.ID(slot)
	if pauses[id]--; pauses[id] <= 0 {
		delete(pauses, id)
		p.order(slot, machine.Resume)
	}
}

func (p population) order(slot int, kind machine.Kind) {
	if live := p.engine.live; live != nil {
		live.agents.Order(int32(slot), machine.Header{Kind: kind}, state.Ref{})
	}
}

// isAtomic reports whether an exchange must change both of its agents or neither.
func (d *live) isAtomic(x *exchange) bool { return d.twoWay == machine.Handshake && len(x.sides) == 2 }

// slotOf returns where a side of an atomic exchange is. It is present for as long as that is open.
func (d *live) slotOf(x *exchange, side machine.Side) int32 {
	s := &x.sides[side].step
	slot, _ := d.slot(s.TargetID, s.Target)
	return slot
}

// A link is an entry in an agent's list of its open atomic exchanges.
type link struct {
	exchange *exchange
	side     machine.Side
}

func (d *live) link(x *exchange) {
	for side := range machine.Peer + 1 {
		first := &d.handshakes[d.slotOf(x, side)]
		x.next[side], *first = *first, link{x, side}
	}
}

func (d *live) unlink(x *exchange) {
	for side := range machine.Peer + 1 {
		at := &d.handshakes[d.slotOf(x, side)]
		for at.exchange != x {
			at = &at.exchange.next[at.side]
		}
		*at = x.next[side]
	}
}

// handshakesOf lists the open atomic exchanges of the agent in a slot, the oldest first.
func (d *live) handshakesOf(slot int32) (all []*exchange) {
	for at := d.handshakes[slot]; at.exchange != nil; at = at.exchange.next[at.side] {
		all = append(all, at.exchange)
	}
	slices.Reverse(all)
	return all
}

func (d *live) endHandshakes(slot int32) {
	if d.handshakes[slot].exchange == nil || d.base.Halted() {
		return
	}
	d.point++
	d.now = max(d.now, d.base.Now())
	if d.history != nil {
		d.history.Add(&history.Entry{Kind: history.Touched, Point: d.point, Subject: uint64(d.base.Roster().ID(slot))})
	}
	d.hurry(d.handshakesOf(slot))
	d.collect(func() bool { return d.handshakes[slot].exchange == nil })
}

// hurry sees to it that some exchanges end without any message from agent to agent.
func (d *live) hurry(all []*exchange) {
	var delayed []uint64
	var first []*exchange
	for _, x := range all {
		if !x.delayed() {
			first = append(first, x)
			continue
		}
		// It waits for its agents to be out of their handshakes.
		delayed = append(delayed, x.number)
		for side := range x.sides {
			if slot, present := d.slot(x.sides[side].step.TargetID, x.sides[side].step.Target); present {
				first = append(first, slices.DeleteFunc(d.handshakesOf(slot), (*exchange).delayed)...)
			}
		}
	}
	numbers := make([]uint64, len(first))
	for i, x := range first {
		numbers[i] = x.number
		d.hurryOne(x)
	}
	if delayed == nil {
		return
	}
	d.await(numbers)
	for _, number := range delayed {
		if x := d.exchanges.get(number); x != nil {
			d.hurryOne(x)
		}
	}
}

// await takes in announcements until some exchanges have ended.
func (d *live) await(numbers []uint64) {
	d.collect(func() bool {
		for len(numbers) > 0 && d.exchanges.get(numbers[0]) == nil {
			numbers = numbers[1:]
		}
		return len(numbers) == 0
	})
}

func (d *live) hurryOne(x *exchange) {
	if x.hurried || x.isCopy() {
		return
	}
	x.hurried = true
	for side := range machine.Side(len(x.sides)) {
		s := &x.sides[side].step
		if slot, present := d.slot(s.TargetID, s.Target); present && !x.ended[side] && (side == machine.Asker || x.delayed()) {
			d.agents.Order(slot, machine.Header{Kind: machine.GiveUp, Exchange: x.number}, state.Ref{})
		}
	}
	d.tellOfCommit(x)
}

// tellOfCommit orders a peer to keep its promise, if the asker has committed.
func (d *live) tellOfCommit(x *exchange) {
	if x.isCommitted() {
		d.agents.Order(d.slotOf(x, machine.Peer), machine.Header{Kind: machine.Keep, Exchange: x.number, Version: x.promise.Version - 1}, state.Ref{})
	}
}

// isCommitted reports whether both agents have changed as far as the ledger goes, and the peer has yet to learn of it.
func (x *exchange) isCommitted() bool {
	return x.hasPromise && x.changed[machine.Asker] && !x.ended[machine.Peer]
}

// mayNeverEnd reports whether an exchange might stay open for as long as parallel time stands still. It has no
// timeout that ends it, and the network or a pause may be in its way.
func (d *live) mayNeverEnd(x *exchange) bool {
	return d.hasNetwork && (x.isCommitted() || x.delayed()) ||
		len(d.pauses) > 0 && (x.delayed() || d.pauses[x.sides[0].step.TargetID] > 0 || x.hasPromise && d.pauses[x.sides[0].step.PeerID] > 0)
}

// hasRoom reports whether another exchange may begin. Those that may never end take none.
func (d *live) hasRoom() bool {
	taken := d.open
	if taken >= d.inFlight && (len(d.pauses) > 0 || d.hasNetwork) {
		for x := range d.exchanges.all {
			if d.mayNeverEnd(x) {
				taken--
			}
		}
	}
	return taken < d.inFlight
}

// drain lets all open exchanges end.
func (d *live) drain() {
	d.draining = true
	var stuck []*exchange
	for _, x := range d.exchanges.sorted() {
		if d.mayNeverEnd(x) {
			stuck = append(stuck, x)
		}
	}
	d.hurry(stuck)
	d.collect(d.noneOpen)
	d.draining = false
}

func (d *replay) drain() { d.collect(nil) }

func (d *replay) endHandshakes(slot int32) {
	if len(d.chunk.Entries) == 0 {
		return
	}
	if next := &d.chunk.Entries[0]; next.Kind == history.Touched && next.Point == d.point+1 && next.Subject == uint64(d.base.Roster().ID(slot)) {
		d.chunk.Entries = d.chunk.Entries[1:]
		d.point++
		d.now = max(d.now, d.base.Now())
		d.collect(nil)
	}
}

// modeOf returns what the agents do in an exchange that has a step, or two.
func (d *live) modeOf(steps int) machine.Mode {
	switch {
	case steps == 2:
		return d.twoWay
	case d.protocol.Respond != nil && d.twoWay == machine.Handshake:
		return machine.Exclusive
	}
	return machine.OneSided
}
