package virtual

import (
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/wire"
)

// Saved is a world in a checkpoint, with all that is under way. gob goes by field name.
type Saved struct {
	Now time.Duration
	// Members has those that differ from a newcomer with the state and the version that the scheduler knows.
	Members []savedMember
	// Letters is in the order of arrival.
	Letters []savedLetter
	Timers  timers
}

type savedMember struct {
	Slot           int
	State, Promise state.Saved
	Version        uint64
	Paused, Busy   bool
	Waits          []machine.Wait[agent.ID]
	Held           []savedLetter
}

type savedLetter struct {
	machine.Header
	From, To      agent.ID
	Left, Arrival time.Duration
	State         state.Saved
}

// Save changes nothing.
func (w *World) Save() *Saved {
	p := w.rules.Protocol
	saved := &Saved{Now: w.now, Timers: w.timers}
	for slot := range w.members {
		a := &w.members[slot]
		if !a.IsWaiting() && !a.Paused {
			continue
		}
		s := savedMember{Slot: slot, State: p.Save(a.State), Promise: p.Save(a.Promise), Version: a.Version, Paused: a.Paused, Busy: a.Busy}
		for wait := range a.Waits {
			s.Waits = append(s.Waits, *wait)
		}
		for _, m := range a.Held() {
			s.Held = append(s.Held, savedLetter{Header: m.Header, From: m.Peer, State: p.Save(m.State)})
		}
		saved.Members = append(saved.Members, s)
	}
	for _, e := range w.letters.Agenda().Heap {
		l, at := &e.Item, time.Duration(e.At)
		saved.Letters = append(saved.Letters, savedLetter{l.Header, l.From, l.To, l.Left, at, p.Save(l.State)})
	}
	return saved
}

// Load undoes Save, for a new world that all agents have joined.
func (w *World) Load(saved *Saved) {
	p := w.rules.Protocol
	w.now, w.timers = saved.Now, saved.Timers
	for _, s := range saved.Members {
		a := &w.members[s.Slot]
		p.SetValues(a.State, s.State.Values)
		a.Promise, a.Version, a.Paused, a.Busy = p.Load(s.Promise), s.Version, s.Paused, s.Busy
		var held []message
		for _, l := range s.Held {
			held = append(held, message{Header: l.Header, Peer: l.From, State: p.Load(l.State)})
		}
		a.Restore(s.Waits, held)
	}
	for _, l := range saved.Letters {
		w.post(l.Arrival, &wire.Letter{Header: l.Header, From: l.From, To: l.To, Left: l.Left, State: p.Load(l.State)})
	}
}
