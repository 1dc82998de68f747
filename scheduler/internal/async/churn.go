package async

import (
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/history"
	"github.com/popemu/popemu/scheduler/internal/hosts"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// This file has what the loss and the return of a host do to a run.

// place notes which terms an exchange needs, and reports whether none of them is lost.
func (d *live) place(x *exchange) bool {
	first := &x.sides[0].step
	slots := [2]step.Place{first.Target, first.Peer}
	if x.isCopy() {
		slots[0] = first.Peer
	} else if x.delayed() {
		slots[1] = x.sides[len(x.sides)-1].step.Target
	}
	x.terms = [2]*hosts.Term{d.spread.TermOf(slots[0]), d.spread.TermOf(slots[1])}
	return !x.terms[0].Lost() && !x.terms[1].Lost()
}

// abandon ends the sides of an exchange that no agent will announce, since their term is lost or
// they were never told of it. The exchange may be nil.
func (d *live) abandon(x *exchange) {
	for side := machine.Asker; x != nil && !x.over && int(side) < len(x.sides); side++ {
		switch {
		case x.ended[side] || !x.unsent && !x.terms[side].Lost():
		case x.isCopy():
			d.takeShown(x, x.sides[0].other)
		default:
			d.takeEnd(x, &machine.Announcement{Side: side, Outcome: machine.TimedOut})
		}
	}
}

// takeLoss ends the exchanges of the terms that are lost. Those that are atomic must end before their agents leave.
func (d *live) takeLoss() {
	var atomic []*exchange
	for _, x := range d.exchanges.sorted() {
		if d.abandon(x); !x.over && d.isAtomic(x) && (x.terms[0].Lost() || x.terms[1].Lost()) {
			atomic = append(atomic, x)
		}
	}
	numbers := make([]uint64, len(atomic))
	for i, x := range atomic {
		numbers[i] = x.number
	}
	d.hurry(atomic)
	d.await(numbers)
}

// hasChurn waits for takeLoss, unless that has nothing to end.
func (d *live) hasChurn() bool {
	return d.spread != nil && d.spread.Changed() && (d.open == 0 || !d.spread.HasLoss())
}

func (d *live) churn(pop engine.Population) {
	if d.history != nil {
		d.flush()
	}
	d.spread.Apply(func(change hosts.Change) { d.enact(d.entriesOf(change, pop), pop) })
	d.enact(d.spread.takeOver(pop.Len()), pop)
	d.spread.Sync()
}

// enact writes some entries to the history, and applies them.
func (d *live) enact(entries []history.Entry, pop engine.Population) {
	if d.history != nil && entries != nil {
		for i := range entries {
			d.history.Add(&entries[i])
		}
		d.write(history.Churned, d.base.Now())
	}
	d.applyChurn(entries, pop)
}

// noteLosses notes the lost hosts whose agents have yet to leave, since the run may stop before they do.
func (d *live) noteLosses() {
	if d.spread == nil || !d.base.Running() {
		return
	}
	for _, change := range d.spread.Changes() {
		if !change.Lost {
			continue
		}
		entry := d.lossOf(change.Term)
		entry.Point = d.point
		if d.history != nil {
			d.history.Add(&entry)
		}
		d.losses.add(&entry, agentsKept)
	}
}

func (d *live) lossOf(t *hosts.Term) history.Entry {
	return history.Entry{Kind: history.HostLost, Subject: uint64(t.Host()), Name: d.spread.Name(t.Host())}
}

// entriesOf returns what a change does to the population.
func (d *live) entriesOf(change hosts.Change, pop engine.Population) []history.Entry {
	a, host := d.spread.note(change), uint64(change.Term.Host())
	if !change.Lost {
		if a.losses == 0 { // a new host only takes newcomers
			return nil
		}
		entries := append([]history.Entry{{Kind: history.HostBack, Subject: host}}, a.away...)
		a.away = nil
		return entries
	}
	entries := []history.Entry{d.lossOf(change.Term)}
	for slot := range pop.Len() {
		if id := uint64(pop.ID(slot)); d.spread.TermOf(int32(slot)) == change.Term {
			entries = append(entries, history.Entry{Kind: history.Left, Subject: id})
			a.away = append(a.away, history.Entry{Kind: history.Returned, Subject: id, Values: pop.State(slot)})
		}
	}
	return entries
}

// applyChurn changes the population as the loss or the return of a host does.
func (l *ledger) applyChurn(entries []history.Entry, pop engine.Population) {
	for _, e := range entries {
		switch slot, present := pop.Slot(agent.ID(e.Subject)); {
		case e.Kind == history.HostLost:
			pop.Mark(fmt.Sprintf("host %d is lost", e.Subject))
			l.losses.add(&e, agentsLeft)
		case e.Kind == history.HostBack && e.TakenOver:
			pop.Mark(fmt.Sprintf("host %d is replaced", e.Subject))
			l.losses.end(e.Subject, agentsTakenOver)
		case e.Kind == history.HostBack:
			pop.Mark(fmt.Sprintf("host %d is back", e.Subject))
			l.losses.end(e.Subject, agentsBack)
		case e.Kind == history.Left && present:
			pop.Leave(slot)
		case e.Kind == history.Returned && !present && l.protocol.Fits(e.Values): // an adversary may have brought it back
			l.base.Fail(pop.Rejoin(agent.ID(e.Subject), e.Values))
		}
	}
}
