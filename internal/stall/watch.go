// Package stall finds out why a phase clock has stalled.
//
// Each agent counts down to its next tick, and takes over any higher countdown that it sees. So the
// clock ticks only if the highest countdown of all keeps falling, and one agent that keeps showing a
// high one stalls it: a newcomer that starts at the top, say, or an agent that is stuck. Once the
// clock is overdue, a [Watch] looks at single interactions for such agents, and notes what had just
// happened to them.
package stall

import (
	"maps"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
)

const (
	// Watching single interactions slows a run down. So it begins only when the clock has not ticked
	// for fromRounds rounds, which a healthy one never does. It ends after untilRounds rounds, or once
	// it has found enoughRewinds rewinds.
	fromRounds, untilRounds = 1.5, 4.5
	enoughRewinds           = 3
	// A rewind is blamed on an agent's joining, return or corruption if that is at most recent ago.
	recent = 20 * parallel.Unit
	// An agent that shows the same countdown for idle counts as not changing.
	idle = 10 * parallel.Unit
	// maxFollowed bounds the memory of a watch.
	maxFollowed = 100_000
)

// A Watch gathers the evidence for a run's first stall. The zero Watch is ready. Checkpoints store
// it with gob, so its fields must not be renamed.
type Watch struct {
	// Since is when the clock last completed a round, and Due when the next was due, or zero.
	Since, Due parallel.Time
	// Overdue says that the clock has not ticked for between fromRounds and untilRounds rounds.
	Overdue bool
	// MostLeft is the highest countdown of any agent in the last snapshot.
	MostLeft float64
	// Changed has what adversaries have recently done to agents.
	Changed map[agent.ID]change
	// Showing has the agents that were seen with the highest countdown, and since when.
	Showing map[agent.ID]sighting
	Rewinds []results.Rewind
}

type change struct {
	Kind scheduler.ChangeKind
	Time parallel.Time
}

type sighting struct {
	Left  float64
	First parallel.Time
}

// Looking reports whether the watch wants records and changes.
func (w *Watch) Looking() bool { return w.Overdue && len(w.Rewinds) < enoughRewinds }

// Snapshot must be called after the meter has taken each snapshot.
func (w *Watch) Snapshot(meter *observe.Meter, clock catalog.Clock, sim *scheduler.Simulation) {
	since, waited, round := meter.Waiting()
	if since != w.Since {
		w.Overdue = false
		if !meter.Stalled() {
			*w = Watch{Since: since}
		}
		return
	}
	if w.Due == 0 && waited >= round {
		w.Due = since.Add(parallel.Units(round))
	}
	w.Overdue = waited >= fromRounds*round && waited < untilRounds*round
	if !w.Looking() {
		w.Changed, w.Showing = nil, nil
		return
	}
	w.MostLeft = clock.MostTimeLeft(sim)
	maps.DeleteFunc(w.Changed, func(_ agent.ID, c change) bool { return sim.Now()-c.Time > recent })
	maps.DeleteFunc(w.Showing, func(_ agent.ID, s sighting) bool { return s.Left < w.MostLeft })
}

// Change takes what an adversary did to an agent.
func (w *Watch) Change(c scheduler.Change) {
	switch {
	case !w.Looking():
	case c.Kind == scheduler.Left:
		delete(w.Changed, c.Agent)
	default:
		put(&w.Changed, c.Agent, change{c.Kind, c.Time})
	}
}

func put[V any](m *map[agent.ID]V, id agent.ID, value V) {
	if *m == nil {
		*m = map[agent.ID]V{}
	}
	if len(*m) < maxFollowed {
		(*m)[id] = value
	}
}

// Record takes an interaction.
func (w *Watch) Record(r scheduler.Record, clock catalog.Clock) {
	if !w.Looking() || r.Lost {
		return
	}
	before, seen, after := clock.TimeLeft(r.Before), clock.TimeLeft(r.Seen), clock.TimeLeft(r.After)
	if after <= before || max(seen, after) < w.MostLeft {
		return
	}
	own, ownIsRecent := w.recentChange(r.Agent, r.Time)
	peers, peersIsRecent := w.recentChange(r.Peer, r.Time)
	switch {
	case after > seen: // the agent has more time left than it could have taken over
		if ownIsRecent {
			w.note(r.Agent, r.Time, reasonOf(own.Kind), r.Time-own.Time)
		}
	case peersIsRecent && peers.Kind != scheduler.Joined: // a newcomer brings no time with it
		w.note(r.Peer, r.Time, reasonOf(peers.Kind), r.Time-peers.Time)
	case r.Delay > 0 && seen > w.MostLeft:
		w.note(r.Agent, r.Time, results.OldMessage, parallel.Units(r.Delay))
	case w.Showing[r.Peer].Left != seen:
		put(&w.Showing, r.Peer, sighting{seen, r.Time})
	case r.Time-w.Showing[r.Peer].First >= idle:
		w.note(r.Peer, r.Time, results.NotChanging, r.Time-w.Showing[r.Peer].First)
	}
}

func (w *Watch) recentChange(id agent.ID, now parallel.Time) (change, bool) {
	c, ok := w.Changed[id]
	return c, ok && now-c.Time <= recent
}

func reasonOf(kind scheduler.ChangeKind) results.RewindReason {
	switch kind {
	case scheduler.Joined:
		return results.JustJoined
	case scheduler.Rejoined:
		return results.CameBack
	}
	return results.Overwritten
}

// note adds a rewind, unless one by the same agent was noted less than idle ago. So a newcomer is
// listed once. A stuck agent is listed again and again, until there are enoughRewinds.
func (w *Watch) note(id agent.ID, now parallel.Time, reason results.RewindReason, age parallel.Time) {
	rewind := results.Rewind{Agent: id, Time: now, Reason: reason, Age: age}
	if !slices.ContainsFunc(w.Rewinds, func(r results.Rewind) bool { return r.Agent == id && now-r.Time < idle }) {
		w.Rewinds = append(w.Rewinds, rewind)
	}
}
