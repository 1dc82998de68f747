package async

import (
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/history"
	"github.com/popemu/popemu/scheduler/internal/hosts"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// progress is what a live run has heard of an exchange.
type progress struct {
	// These are by side.
	ended, changed [2]bool
	outcome        machine.Outcome
	stale          bool
	// promise is the peer's, if hasPromise is set.
	promise    machine.Announcement
	hasPromise bool
	// terms are those of the two agents, if they are on other hosts. unsent says that one was lost already.
	terms  [2]*hosts.Term
	unsent bool
	// hurried says that the scheduler has ordered its agents to end it.
	hurried bool
	// next continues the list of each side's agent, if the exchange is atomic.
	next [2]link
}

// takeIn brings the ledger and the history up to date with some announcements.
func (d *live) takeIn(all []machine.Announcement) {
	for i := 0; i < len(all) && !d.base.Halted(); i++ {
		a := &all[i]
		x := d.exchanges.get(a.Exchange)
		switch {
		case a.Side == machine.Peer && a.Outcome == machine.Completed && (a.Report == machine.Ended || a.Report == machine.Panicked) && (x == nil || x.ended[machine.Peer]):
			d.takeLate(a)
		case x == nil || int(a.Side) >= len(x.sides) || x.isCopy() != (a.Report == machine.Shown):
			d.catchUp(a, -1)
		case a.Report == machine.Shown:
			d.takeShown(x, a.State)
		case a.Report == machine.Promised:
			if !x.ended[machine.Asker] { // otherwise it is for a copy of the request, and will be aborted
				d.takePromise(x, a)
			}
		default:
			d.takeEnd(x, a)
		}
	}
}

func (d *live) takePromise(x *exchange, a *machine.Announcement) {
	d.protocol.Copy(x.promised, a.State)
	d.protocol.Copy(x.promisedSeen, a.Seen)
	x.promise, x.hasPromise = *a, true
	x.promise.State, x.promise.Seen = x.promised, x.promisedSeen
}

func (d *live) takeShown(x *exchange, s state.Ref) {
	if d.history != nil {
		entry := d.entry(history.Shown, x)
		d.name(&entry, &x.sides[0], s)
		d.history.Add(&entry)
	}
	d.shown(x, s)
}

// takeEnd takes the announcement that an exchange is over for one of its sides.
func (d *live) takeEnd(x *exchange, a *machine.Announcement) {
	x.ended[a.Side] = true
	if a.Latency > 0 {
		d.latency.add(a.Latency)
	}
	if d.spread != nil && a.Side == machine.Asker {
		d.spread.count(x, a.Outcome, a.Latency)
	}
	switch {
	case a.Report == machine.Kept:
	case a.Outcome != machine.Completed:
		if a.Side == machine.Asker || x.delayed() {
			x.outcome = a.Outcome
		}
	case len(x.sides) == 1:
		if d.takeTransition(x, a, true) {
			return
		}
	default:
		d.takeTransition(x, a, false)
		if x.hasPromise && !d.base.Halted() { // both agents change at once, so no snapshot falls between the two
			d.takeTransition(x, &x.promise, false)
		}
		if x.hurried || d.draining && d.mayNeverEnd(x) {
			d.tellOfCommit(x)
		}
	}
	peerIsDone := len(x.sides) == 1 || x.ended[machine.Peer] || x.outcome != machine.Completed && !x.delayed()
	if x.ended[machine.Asker] && peerIsDone && !x.over {
		d.finish(x)
	}
}

// finish ends an exchange with what is known of it.
func (d *live) finish(x *exchange) {
	entry := d.entry(history.End, x)
	entry.Outcome, entry.Stale = x.outcome, x.stale
	entry.HalfDone = len(x.sides) == 2 && x.changed[machine.Asker] != x.changed[machine.Peer]
	if d.history != nil {
		d.history.Add(&entry)
	}
	if d.isAtomic(x) {
		d.unlink(x)
	}
	d.end(x, entry.Outcome, entry.Stale, entry.HalfDone)
	d.forget(x)
}

// takeTransition takes an agent's change, if that is its next one, and reports whether it is. If
// so and ends is set, it also completes the exchange.
func (d *live) takeTransition(x *exchange, a *machine.Announcement, ends bool) bool {
	own := &x.sides[a.Side]
	slot, present := d.slot(own.step.TargetID, own.step.Target)
	if !present || !d.isNext(a, slot) {
		d.catchUp(a, own.step.Target)
		return false
	}
	x.stale = x.stale || d.sawStale(x, a)
	if d.history != nil {
		entry := d.entry(history.Transition, x)
		entry.Side, entry.Ends, entry.Stale, entry.Check = a.Side, ends, x.stale, d.checkOf(&own.step, a)
		d.name(&entry, own, a.Seen)
		d.history.Add(&entry)
	}
	x.changed[a.Side] = true
	if !ends {
		d.protocol.Copy(x.after[a.Side], a.State)
	}
	d.apply(x, &own.step, slot, a)
	if ends && a.Report != machine.Panicked {
		d.end(x, machine.Completed, x.stale, false)
		d.forget(x)
	}
	return true
}

// takeLate takes the change of a responder whose exchange is over.
func (d *live) takeLate(a *machine.Announcement) {
	slot, present := d.base.Roster().Slot(a.Agent)
	if !present || !d.isNext(a, slot) {
		d.catchUp(a, -1)
		return
	}
	s := d.lateStep(a.Agent, a.Other, a.Coins)
	if d.history != nil {
		entry := history.Entry{Point: d.point, Source: history.Late, Subject: uint64(a.Agent), Coins: a.Coins, Other: uint64(a.Other), Check: d.checkOf(s, a)}
		entry.Values = d.protocol.Values(d.values, a.Seen)
		d.history.Add(&entry)
	}
	d.apply(nil, s, slot, a)
}

// isNext reports whether an announcement is of a transition from the state that the agent in a slot is known to have.
func (d *live) isNext(a *machine.Announcement, slot int32) bool {
	from := a.Version - 1
	if a.Report == machine.Panicked {
		from = a.Version
	}
	return d.versions[slot] == from && !d.base.Roster().Frozen(a.Agent)
}

// checkOf returns the check of a transition for the history. After a panic, a replay must panic too or else disagree.
func (d *live) checkOf(s *step.Step, a *machine.Announcement) uint32 {
	if a.Report == machine.Panicked {
		return ^d.check(s, a.State, a.Ticked)
	}
	return d.check(s, a.State, a.Ticked)
}

func (d *live) apply(x *exchange, s *step.Step, slot int32, a *machine.Announcement) {
	if a.Report == machine.Panicked {
		d.base.Fail(s.Panicked(*a.Cause))
		return
	}
	d.versions[slot] = a.Version
	d.transition(x, s, slot, a.Seen, a.State, a.Ticked)
}

// sawStale reports whether the other agent had changed by the time of a transition, in any way
// but by its own side of the same exchange.
func (d *live) sawStale(x *exchange, a *machine.Announcement) bool {
	s, other := &x.sides[a.Side].step, 1-a.Side
	slot, present := d.slot(s.PeerID, s.Peer)
	if !present || d.protocol.Equal(d.stateIn(slot), a.Seen) || a.SeenVersion > d.versions[slot] {
		return false
	}
	return !x.changed[other] || !d.protocol.Equal(d.stateIn(slot), x.after[other])
}

// catchUp deals with an announcement that is no transition from the agent's known state. If the
// agent is further on than the ledger, the ledger jumps there. The agent is likely in the given slot.
func (d *live) catchUp(a *machine.Announcement, had int32) {
	slot, present := d.slot(a.Agent, had)
	switch {
	case !present || !sameEpoch(a.Version, d.versions[slot]) || a.Version <= d.versions[slot] || a.Report == machine.Promised:
	case d.base.Roster().Frozen(a.Agent): // it was frozen in the middle of an exchange
		d.overwrite(int(slot), d.stateIn(slot))
	default:
		d.versions[slot] = a.Version
		if !d.protocol.Equal(d.stateIn(slot), a.State) && d.history != nil {
			d.values = d.protocol.Values(d.values, a.State)
			d.history.Add(&history.Entry{Kind: history.Jump, Point: d.point, Subject: uint64(a.Agent), Values: d.values})
		}
		d.jump(slot, a.State)
	}
}

func (d *live) entry(kind history.EntryKind, x *exchange) history.Entry {
	return history.Entry{Kind: kind, Point: d.point, Subject: d.begun - x.number}
}

// name says in an entry which state of the other agent a side saw.
func (d *live) name(entry *history.Entry, own *side, seen state.Ref) {
	if slot, present := d.slot(own.step.PeerID, own.step.Peer); present && d.protocol.Equal(d.stateIn(slot), seen) {
		entry.Source = history.Latest
	} else if d.protocol.Equal(own.other, seen) {
		entry.Source = history.Introduced
	} else {
		d.values = d.protocol.Values(d.values, seen)
		entry.Source, entry.Values = history.Given, d.values
	}
}
