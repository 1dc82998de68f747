package async

import (
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/history"
	"github.com/popemu/popemu/scheduler/internal/hosts"
	"github.com/popemu/popemu/scheduler/internal/peers"
)

// progress is what a live run has heard of an exchange.
type progress struct {
	// These are by side.
	ended, changed [2]bool
	outcome        peers.Outcome
	stale          bool
	// promise is the peer's, if hasPromise is set.
	promise    peers.Announcement
	hasPromise bool
	// terms are those of the two agents, if they are on other hosts. unsent says that one was lost already.
	terms  [2]*hosts.Term
	unsent bool
}

// takeIn brings the ledger and the history up to date with some announcements.
func (d *live) takeIn(all []peers.Announcement) {
	for i := 0; i < len(all) && d.base.Failure() == nil; i++ {
		a := &all[i]
		x := d.exchanges[a.Exchange]
		switch {
		case x == nil || int(a.Side) >= len(x.sides) || x.isCopy() != (a.Report == peers.Shown):
			d.catchUp(a, -1)
		case a.Report == peers.Shown:
			d.takeShown(x, a.State)
		case a.Report == peers.Promised:
			d.takePromise(x, a)
		default:
			d.takeEnd(x, a)
		}
	}
}

func (d *live) takePromise(x *exchange, a *peers.Announcement) {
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
func (d *live) takeEnd(x *exchange, a *peers.Announcement) {
	x.ended[a.Side] = true
	if a.Latency > 0 {
		d.latency.add(a.Latency)
	}
	if d.spread != nil && a.Side == peers.Asker {
		d.spread.count(x, a.Outcome, a.Latency)
	}
	switch {
	case a.Outcome != peers.Completed:
		x.changed[a.Side] = false
		if a.Side == peers.Asker || x.delayed() {
			x.outcome = a.Outcome
		}
		d.catchUp(a, x.sides[a.Side].step.Target)
	case len(x.sides) == 1:
		if d.takeTransition(x, a, true) {
			return
		}
	default:
		d.takeTransition(x, a, false)
		// Under the handshake both agents change at once, so no snapshot falls between the two.
		if a.Side == peers.Asker && x.hasPromise && !x.ended[peers.Peer] {
			d.takeTransition(x, &x.promise, false)
		}
	}
	peerIsDone := len(x.sides) == 1 || x.ended[peers.Peer] || x.outcome != peers.Completed && !x.delayed()
	if x.ended[peers.Asker] && peerIsDone && !x.over {
		d.finish(x)
	}
}

// finish ends an exchange with what is known of it.
func (d *live) finish(x *exchange) {
	entry := d.entry(history.End, x)
	entry.Outcome, entry.Stale = x.outcome, x.stale
	entry.HalfDone = len(x.sides) == 2 && x.changed[peers.Asker] != x.changed[peers.Peer]
	if d.history != nil {
		d.history.Add(&entry)
	}
	d.end(x, entry.Outcome, entry.Stale, entry.HalfDone)
}

// takeTransition takes an agent's change, if that is its next one, and reports whether it is. If
// so and ends is set, it also completes the exchange.
func (d *live) takeTransition(x *exchange, a *peers.Announcement, ends bool) bool {
	own := &x.sides[a.Side]
	slot, present := d.slot(own.step.TargetID, own.step.Target)
	next, panicked := a.Version-1, a.Report == peers.Panicked
	if panicked {
		next = a.Version
	}
	if !present || d.versions[slot] != next || d.base.Roster().Frozen(a.Agent) {
		d.catchUp(a, own.step.Target)
		return false
	}
	x.stale = x.stale || d.sawStale(x, a)
	if d.history != nil {
		entry := d.entry(history.Transition, x)
		entry.Side, entry.Ends, entry.Stale, entry.Check = a.Side, ends, x.stale, d.check(&own.step, a.State, a.Ticked)
		if panicked { // a replay panics too, or else must disagree
			entry.Check = ^entry.Check
		}
		d.name(&entry, own, a.Seen)
		d.history.Add(&entry)
	}
	if panicked {
		d.base.Fail(own.step.Panicked(*a.Cause))
		return true
	}
	d.versions[slot] = a.Version
	x.changed[a.Side] = true
	d.protocol.Copy(x.after[a.Side], a.State)
	d.transition(x, a.Side, slot, a.Seen, a.State, a.Ticked)
	if ends {
		d.end(x, peers.Completed, x.stale, false)
	}
	return true
}

// sawStale reports whether the other agent had changed by the time of a transition, in any way
// but by its own side of the same exchange.
func (d *live) sawStale(x *exchange, a *peers.Announcement) bool {
	s, other := &x.sides[a.Side].step, 1-a.Side
	slot, present := d.slot(s.PeerID, s.Peer)
	if !present || d.protocol.Equal(d.stateIn(slot), a.Seen) || a.SeenVersion > d.versions[slot] {
		return false
	}
	return !x.changed[other] || !d.protocol.Equal(d.stateIn(slot), x.after[other])
}

// catchUp deals with an announcement that is no transition from the agent's known state. If the
// agent is further on than the ledger, the ledger jumps there. The agent is likely in the given slot.
func (d *live) catchUp(a *peers.Announcement, had int32) {
	slot, present := d.slot(a.Agent, had)
	switch {
	case !present || !sameEpoch(a.Version, d.versions[slot]) || a.Version <= d.versions[slot] || a.Report == peers.Promised:
	case d.base.Roster().Frozen(a.Agent): // it was frozen in the middle of an exchange
		d.overwrite(int(slot), d.stateIn(slot))
	default:
		d.versions[slot] = a.Version
		if !d.protocol.Equal(d.stateIn(slot), a.State) && d.history != nil {
			d.values = d.protocol.Values(d.values, a.State)
			d.history.Add(&history.Entry{Kind: history.Jump, Point: d.point, Subject: uint64(a.Agent), Values: d.values})
		}
		d.set(slot, a.State)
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
