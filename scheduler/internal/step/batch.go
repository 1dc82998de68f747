package step

import (
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
)

// A Batch is a sequence of steps.
//
// Most batches are plain: turns in which two agents meet at once and neither is frozen, or
// in which nothing happens. A plain batch stays a list of pairs until someone asks for its steps, since writing
// those out takes several times as long as applying the pairs to an array.
type Batch struct {
	roster *Roster
	twoWay bool
	start  Clock        // as it stood before the batch
	pairs  []agent.Pair // of a plain batch
	// turns has each pair's turn within the batch, from 0. It is empty while no pair has been removed.
	turns []int32
	steps []Step
	// These are kept to reuse their memory.
	left []agent.Pair
	kept []bool
}

// NewBatch returns an empty batch for the agents of a roster.
func NewBatch(r *Roster, twoWay bool) *Batch { return &Batch{roster: r, twoWay: twoWay} }

// Reset empties the batch, for the turns that come next on a clock.
func (b *Batch) Reset(start Clock) {
	b.start, b.pairs, b.turns, b.steps = start, nil, b.turns[:0], b.steps[:0]
}

// A Meeting is a pair and its turn.
type Meeting struct {
	agent.Pair
	Turn uint64
	Time parallel.Time
}

// Turn returns the turn of the batch's pair number i, from 0.
func (b *Batch) Turn(i int) uint64 {
	if len(b.turns) > 0 {
		i = int(b.turns[i])
	}
	return b.start.Turns() + uint64(i) + 1
}

// Meeting returns the meeting of that pair.
func (b *Batch) Meeting(i int, pair agent.Pair) Meeting {
	turn := b.Turn(i)
	return Meeting{pair, turn, b.start.TimeOf(int(turn-b.start.Turns()), b.roster.Len())}
}

// Step returns a step of a meeting. Its target is the responder for [Respond], and else the initiator.
func (b *Batch) Step(m Meeting, kind Kind) (s Step) {
	b.Write(&s, m, kind)
	return s
}

// Write fills in an empty step as [Batch.Step] does. Building a step and then copying it takes twice as long.
func (b *Batch) Write(s *Step, m Meeting, kind Kind) {
	target, peer := m.Initiator, m.Responder
	if kind == Respond {
		target, peer = peer, target
	}
	s.Turn, s.Time, s.Kind = m.Turn, m.Time, kind
	s.Target, s.TargetID = target, b.roster.ID(target)
	s.Peer, s.PeerID = peer, b.roster.ID(peer)
}

// Add appends an empty step, and returns where it is.
func (b *Batch) Add() *Step {
	b.steps = append(b.steps, Step{})
	return &b.steps[len(b.steps)-1]
}

// AddMeeting appends the steps of a meeting that happens at once. A frozen agent has none.
func (b *Batch) AddMeeting(m Meeting) {
	responds := b.twoWay && !b.roster.Frozen(b.roster.ID(m.Responder))
	if !b.roster.Frozen(b.roster.ID(m.Initiator)) {
		s := b.Add()
		b.Write(s, m, Initiate)
		s.FirstHalf = responds
	}
	if responds {
		b.Write(b.Add(), m, Respond)
	}
}

// SetPairs fills an empty batch with pairs that meet at once, one in each turn.
func (b *Batch) SetPairs(pairs []agent.Pair) { b.pairs = pairs }

// Keep removes the pairs of a plain batch for which kept is false. It leaves the caller's list alone.
func (b *Batch) Keep(kept []bool) {
	pairs := b.pairs
	if len(b.turns) == 0 {
		b.left, b.turns = slices.Grow(b.left[:0], len(pairs)), slices.Grow(b.turns, len(pairs))[:len(pairs)]
		for i := range b.turns {
			b.turns[i] = int32(i)
		}
	}
	left, turns, count := b.left[:len(pairs)], b.turns[:len(pairs)], 0
	for i, keep := range kept[:len(pairs)] {
		left[count], turns[count] = pairs[i], turns[i]
		if keep {
			count++
		}
	}
	b.pairs, b.turns = left[:count], turns[:count]
}

// SpareFrozen must follow SetPairs and Keep. It sees to it that no frozen agent changes.
func (b *Batch) SpareFrozen() {
	agents := b.roster
	if !agents.AnyFrozen() {
		return
	}
	for i, pair := range b.pairs {
		if !agents.Frozen(agents.ID(pair.Initiator)) && (!b.twoWay || !agents.Frozen(agents.ID(pair.Responder))) {
			continue
		}
		if b.twoWay { // the other agent still has its step
			b.writeOut()
			return
		}
		b.kept = slices.Grow(b.kept[:0], len(b.pairs))[:len(b.pairs)]
		for k, pair := range b.pairs {
			b.kept[k] = k < i || !agents.Frozen(agents.ID(pair.Initiator))
		}
		b.Keep(b.kept)
		return
	}
}

// Pairs returns the pairs of a plain batch. Any other batch has none.
func (b *Batch) Pairs() []agent.Pair { return b.pairs }

// Steps returns the steps of any batch.
func (b *Batch) Steps() []Step {
	b.writeOut()
	return b.steps
}

// writeOut replaces the pairs by their steps.
func (b *Batch) writeOut() {
	for i, pair := range b.pairs {
		b.AddMeeting(b.Meeting(i, pair))
	}
	b.pairs = nil
}
