package step

import (
	"maps"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/codec"
)

// A Roster lists the agents in the slots 0 to Len()−1. It needs no memory for an agent while
// every ID equals its slot, which is so until the first agent leaves.
type Roster struct {
	n        int
	nextID   agent.ID
	turnover uint64
	ids      []agent.ID         // by slot; nil while IDs equal slots
	moved    map[agent.ID]int32 // the slots that differ from their IDs; nil until first needed
	frozen   map[agent.ID]bool
	// maybeFrozen is set at the low bits of each ID that has been frozen, which spares most agents the map.
	maybeFrozen [1 << 12]bool
}

// NewRoster returns the roster of n agents whose IDs are their slots.
func NewRoster(n int) *Roster {
	return &Roster{n: n, nextID: agent.ID(n), frozen: map[agent.ID]bool{}}
}

// Len returns the number of agents present.
func (r *Roster) Len() int { return r.n }

// NextID returns the lowest ID that no agent has had.
func (r *Roster) NextID() agent.ID { return r.nextID }

// Turnover returns the number of joins and leaves so far.
func (r *Roster) Turnover() uint64 { return r.turnover }

// ID returns the agent in a slot.
func (r *Roster) ID(slot int32) agent.ID {
	if r.ids == nil {
		return agent.ID(slot)
	}
	return r.ids[slot]
}

// Renumbered reports whether IDs may differ from slots.
func (r *Roster) Renumbered() bool { return r.ids != nil }

// Slot finds an agent, and reports whether it is present.
func (r *Roster) Slot(id agent.ID) (slot int32, present bool) {
	if id < agent.ID(r.n) && r.ID(int32(id)) == id {
		return int32(id), true
	}
	if r.ids == nil {
		return 0, false
	}
	if r.moved == nil {
		r.moved = map[agent.ID]int32{}
		for slot, id := range r.ids {
			r.noteSlot(id, slot)
		}
	}
	slot, present = r.moved[id]
	return slot, present
}

// noteSlot keeps moved up to date.
func (r *Roster) noteSlot(id agent.ID, slot int) {
	switch {
	case r.moved == nil:
	case id == agent.ID(slot):
		delete(r.moved, id)
	default:
		r.moved[id] = int32(slot)
	}
}

// Join puts an agent in a new last slot. It has the next ID, or one that has left.
func (r *Roster) Join(id agent.ID) {
	if r.ids != nil {
		r.ids = append(r.ids, id)
		r.noteSlot(id, r.n)
	}
	r.n++
	r.turnover++
	r.nextID = max(r.nextID, id+1)
}

// Leave removes the agent in a slot. The agent in the last slot takes its place.
func (r *Roster) Leave(slot int) {
	if r.ids == nil {
		r.ids = make([]agent.ID, r.n)
		for i := range r.ids {
			r.ids[i] = agent.ID(i)
		}
	}
	r.n--
	r.turnover++
	gone, last := r.ids[slot], r.ids[r.n]
	r.ids[slot] = last
	r.ids = r.ids[:r.n]
	r.noteSlot(last, slot)
	delete(r.moved, gone)
	delete(r.frozen, gone)
}

// Freeze marks an agent as one that does not change, until it is thawed or leaves.
func (r *Roster) Freeze(id agent.ID) { r.frozen[id], r.maybeFrozen[id%(1<<12)] = true, true }

// Thaw undoes Freeze.
func (r *Roster) Thaw(id agent.ID) { delete(r.frozen, id) }

// AnyFrozen reports whether some agent is frozen.
func (r *Roster) AnyFrozen() bool { return len(r.frozen) > 0 }

// Frozen reports whether this agent is.
func (r *Roster) Frozen(id agent.ID) bool { return r.maybeFrozen[id%(1<<12)] && r.frozen[id] }

// Save fills in the roster's part of a checkpoint.
func (r *Roster) Save(h *codec.Checkpoint) {
	h.NextID, h.Turnover = r.nextID, r.turnover
	h.Renumbered, h.IDs = r.ids != nil, r.ids
	h.Frozen = slices.Sorted(maps.Keys(r.frozen))
}

// Load undoes Save, for a new roster with as many agents as the saved one.
func (r *Roster) Load(h *codec.Checkpoint) {
	r.nextID, r.turnover = h.NextID, h.Turnover
	if h.Renumbered {
		r.ids = append([]agent.ID{}, h.IDs...)
	}
	for _, id := range h.Frozen {
		r.Freeze(id)
	}
}
