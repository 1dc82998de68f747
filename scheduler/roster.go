package scheduler

import "github.com/popemu/popemu/agent"

// A roster knows which agent is in which slot. It costs no memory while every agent's ID is
// its slot, which is so until the first one leaves.
type roster struct {
	n        int
	next     agent.ID
	turnover uint64
	ids      []agent.ID         // by slot; nil while IDs are slots
	moved    map[agent.ID]int32 // the slots that differ from their IDs; nil until first needed
	frozen   map[agent.ID]bool
}

func newRoster(n int) roster {
	return roster{n: n, next: agent.ID(n), frozen: map[agent.ID]bool{}}
}

func (r *roster) id(slot int32) agent.ID {
	if r.ids == nil {
		return agent.ID(slot)
	}
	return r.ids[slot]
}

func (r *roster) slot(id agent.ID) (slot int32, present bool) {
	if id < agent.ID(r.n) && r.id(int32(id)) == id {
		return int32(id), true
	}
	if r.ids == nil {
		return 0, false
	}
	if r.moved == nil {
		r.moved = map[agent.ID]int32{}
		for slot, id := range r.ids {
			r.place(id, slot)
		}
	}
	slot, present = r.moved[id]
	return slot, present
}

func (r *roster) place(id agent.ID, slot int) {
	switch {
	case r.moved == nil:
	case id == agent.ID(slot):
		delete(r.moved, id)
	default:
		r.moved[id] = int32(slot)
	}
}

func (r *roster) join(id agent.ID) {
	if r.ids != nil {
		r.ids = append(r.ids, id)
		r.place(id, r.n)
	}
	r.n++
	r.turnover++
	r.next = max(r.next, id+1)
}

func (r *roster) leave(slot int) {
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
	r.place(last, slot)
	delete(r.moved, gone)
	delete(r.frozen, gone)
}

func (r *roster) isFrozen(id agent.ID) bool { return len(r.frozen) > 0 && r.frozen[id] }
