package sampler

import (
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Overlay is gossip-based peer sampling, after Jelasity, Voulgaris, Guerraoui, Kermarrec and van Steen (2007).
// Nobody knows who is present. Each agent has a view of some others, and the two agents of a meeting exchange parts of theirs.
//
// A uniform agent initiates, with a uniform entry of its view. If that agent has gone, the meeting fails
// and the entry stays. The first agents know random others. A newcomer knows one agent that is present, and joins by
// exchanging views with it. One that comes back has its old view.
type Overlay struct {
	// View is the most entries of a view, at least 2. After an exchange an agent has too many. It
	// drops up to Heal of the oldest, then up to Swap of those that it sent, and then random ones.
	View, Heal, Swap int
	// Lost, if set, reports whether the network loses an exchange of views. A simulation sets it to follow its faults.
	Lost func(initiator, responder agent.ID, rng *random.Stream) bool
	persist.State[overlayState]

	slots map[agent.ID]int32 // made from Saved.IDs when first needed
	// These are kept to reuse their memory.
	request, answer, merged view
	departed                Departed
}

type overlayState struct {
	// These are by slot.
	IDs   []agent.ID
	Views []view
	// Away has the views of the agents that may come back.
	Away map[agent.ID]view
}

// Departed is the error of a sampler whose initiator wants to meet an agent that has gone. It counts as a
// message that is dropped, and is otherwise [ErrIdle]. It need only be valid until the next pair is asked for.
type Departed struct {
	Initiator int32
	Responder agent.ID
}

func (d *Departed) Error() string { return fmt.Sprintf("agent %d has gone", d.Responder) }

// Unwrap returns [ErrIdle].
func (*Departed) Unwrap() error { return ErrIdle }

// Start implements [Starter].
func (o *Overlay) Start(n int, rng *random.Stream) error {
	if o.View < 2 || o.Heal < 0 || o.Swap < 0 {
		return fmt.Errorf("an overlay with view=%d, heal=%d and swap=%d: give a view of 2 or more, and no negative number", o.View, o.Heal, o.Swap)
	}
	o.Saved, o.slots = overlayState{IDs: make([]agent.ID, n), Views: make([]view, n)}, nil
	entries := make(view, n*o.View)
	for slot := range n {
		v := entries[slot*o.View:][:0:o.View]
		for len(v) < min(o.View, n-1) {
			if id := agent.ID(other(slot, n, rng)); v.index(id) < 0 {
				v = append(v, viewEntry{ID: id})
			}
		}
		o.Saved.IDs[slot], o.Saved.Views[slot] = agent.ID(slot), v
	}
	return nil
}

// UnmarshalBinary implements persist.Plugin.
func (o *Overlay) UnmarshalBinary(data []byte) error {
	o.slots = nil
	return o.State.UnmarshalBinary(data)
}

// slotsByID has the slot of each agent that is present.
func (o *Overlay) slotsByID() map[agent.ID]int32 {
	if o.slots == nil {
		o.slots = make(map[agent.ID]int32, len(o.Saved.IDs))
		for slot, id := range o.Saved.IDs {
			o.slots[id] = int32(slot)
		}
	}
	return o.slots
}

// Next implements [Sampler].
func (o *Overlay) Next(n int, rng *random.Stream) (Pair, error) {
	initiator := int32(rng.IntN(n))
	own := o.Saved.Views[initiator]
	if len(own) == 0 {
		return Pair{}, ErrIdle
	}
	partner := own[rng.IntN(len(own))].ID
	responder, present := o.slotsByID()[partner]
	if !present {
		o.departed = Departed{initiator, partner}
		return Pair{}, &o.departed
	}
	o.exchange(initiator, responder, rng)
	return Pair{Initiator: initiator, Responder: responder}, nil
}

// exchange lets two agents send each other a part of their views, unless the network loses that.
func (o *Overlay) exchange(initiator, responder int32, rng *random.Stream) {
	if o.Lost != nil && o.Lost(o.Saved.IDs[initiator], o.Saved.IDs[responder], rng) {
		return
	}
	o.request, o.answer = o.send(o.request, initiator, rng), o.send(o.answer, responder, rng)
	o.receive(responder, o.request, rng)
	o.receive(initiator, o.answer, rng)
}

// send fills a message with an agent's own fresh entry, and with random ones of its view up to half a view in all.
// The Heal oldest are sent only if there are too few others. What is sent is then at the front of the view.
func (o *Overlay) send(message view, slot int32, rng *random.Stream) view {
	v := o.Saved.Views[slot]
	random.Shuffle(rng, v)
	for rest := v; len(rest) > max(0, len(v)-o.Heal); rest = rest[:len(rest)-1] {
		oldest := rest.oldest()
		rest[oldest], rest[len(rest)-1] = rest[len(rest)-1], rest[oldest]
	}
	return append(append(message[:0], viewEntry{ID: o.Saved.IDs[slot]}), v[:min(len(v), o.View/2-1)]...)
}

// receive merges a message into an agent's view. An entry that it has already keeps its place, and the lower age.
func (o *Overlay) receive(slot int32, message view, rng *random.Stream) {
	o.merged = append(o.merged[:0], o.Saved.Views[slot]...)
	v := o.merged
	for _, e := range message {
		switch i := v.index(e.ID); {
		case e.ID == o.Saved.IDs[slot]:
		case i < 0:
			v = append(v, e)
		default:
			v[i].Age = min(v[i].Age, e.Age)
		}
	}
	for range min(o.Heal, len(v)-o.View) {
		i := v.oldest()
		v = slices.Delete(v, i, i+1)
	}
	v = slices.Delete(v, 0, max(0, min(o.Swap, len(v)-o.View)))
	for len(v) > o.View {
		i := rng.IntN(len(v))
		v = slices.Delete(v, i, i+1)
	}
	v.age()
	o.Saved.Views[slot], o.merged = append(o.Saved.Views[slot][:0], v...), v
}

// Joined implements [Follower].
func (o *Overlay) Joined(id agent.ID, rng *random.Stream) {
	s, slot := &o.Saved, int32(len(o.Saved.IDs))
	o.slotsByID()[id] = slot
	s.IDs, s.Views = append(s.IDs, id), append(s.Views, s.Away[id])
	delete(s.Away, id)
	if len(s.Views[slot]) > 0 || slot == 0 {
		return
	}
	// If it waited for its first turn, its contact might have gone. It would then be a part of its own, which later newcomers join.
	contact := int32(rng.IntN(int(slot)))
	s.Views[slot] = append(make(view, 0, o.View), viewEntry{ID: s.IDs[contact]})
	o.exchange(slot, contact, rng)
}

// Left implements [Follower].
func (o *Overlay) Left(id agent.ID, slot int) {
	s, last := &o.Saved, len(o.Saved.IDs)-1
	if s.Away == nil {
		s.Away = map[agent.ID]view{}
	}
	s.Away[id] = s.Views[slot]
	o.slotsByID()[s.IDs[last]] = int32(slot)
	delete(o.slots, id)
	s.IDs[slot], s.Views[slot] = s.IDs[last], s.Views[last]
	s.IDs, s.Views = s.IDs[:last], s.Views[:last]
}

// Forget drops the view of an agent that has left for good. If it does come back, it is a newcomer.
func (o *Overlay) Forget(id agent.ID) { delete(o.Saved.Away, id) }

// Health describes the views of the agents that are present. It takes time in proportion to all their entries.
//
// dead is the share of entries that name an agent who has gone. Two agents are in one part if a chain of entries joins them, in
// either direction. largest is the size of the largest part.
func (o *Overlay) Health() (dead float64, parts, largest int) {
	sets, slots, entries, gone := newComponents(len(o.Saved.IDs)), o.slotsByID(), 0, 0
	for slot, v := range o.Saved.Views {
		entries += len(v)
		for _, e := range v {
			if known, present := slots[e.ID]; present {
				sets.join(int32(slot), known)
			} else {
				gone++
			}
		}
	}
	for _, entry := range sets {
		if entry < 0 {
			parts, largest = parts+1, max(largest, int(-entry))
		}
	}
	return float64(gone) / float64(max(entries, 1)), parts, largest
}

// A view is the agents that one knows of.
type view []viewEntry

// A viewEntry has an age, which counts the exchanges of all who have held it since its agent sent it.
type viewEntry struct {
	ID  agent.ID
	Age uint32
}

func (v view) index(id agent.ID) int {
	for i := range v {
		if v[i].ID == id {
			return i
		}
	}
	return -1
}

// oldest returns the index of the first entry with the greatest age.
func (v view) oldest() (index int) {
	for i := range v {
		if v[i].Age > v[index].Age {
			index = i
		}
	}
	return index
}

func (v view) age() {
	for i := range v {
		v[i].Age++
	}
}
