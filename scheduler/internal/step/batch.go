package step

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/clock"
	"github.com/popemu/popemu/scheduler/internal/roster"
)

// A Batch is a sequence of steps.
//
// Most batches are plain: consecutive turns, in each of which two agents meet at once and neither
// is frozen. A plain batch stays a list of pairs until someone asks for its steps, since writing
// those out takes several times as long as applying the pairs to an array.
type Batch struct {
	roster *roster.Roster
	twoWay bool
	start  clock.Clock  // as it stood before the batch
	pairs  []agent.Pair // of a plain batch
	steps  []Step
}

// NewBatch returns an empty batch for the agents of a roster.
func NewBatch(r *roster.Roster, twoWay bool) *Batch { return &Batch{roster: r, twoWay: twoWay} }

// Reset empties the batch, for the turns that come next on a clock.
func (b *Batch) Reset(start clock.Clock) { b.start, b.pairs, b.steps = start, nil, b.steps[:0] }

// Meeting returns the initiator's step for a pair that has turn i of the batch, from 0.
func (b *Batch) Meeting(i int, pair agent.Pair) Step {
	return Step{
		Turn: b.start.Turns() + uint64(i) + 1, Time: b.start.TimeOf(i+1, b.roster.Len()),
		Target: pair.Initiator, TargetID: b.roster.ID(pair.Initiator),
		Peer: pair.Responder, PeerID: b.roster.ID(pair.Responder),
	}
}

// Response returns the responder's step of a meeting.
func Response(meeting Step) Step {
	return Step{
		Turn: meeting.Turn, Time: meeting.Time, Kind: Respond,
		Target: meeting.Peer, TargetID: meeting.PeerID, Peer: meeting.Target, PeerID: meeting.TargetID,
	}
}

// Add appends a step.
func (b *Batch) Add(s Step) { b.steps = append(b.steps, s) }

// AddMeeting appends the steps of a meeting that happens at once. A frozen agent has none.
func (b *Batch) AddMeeting(meeting Step) {
	responds := b.twoWay && !b.roster.Frozen(meeting.PeerID)
	if !b.roster.Frozen(meeting.TargetID) {
		meeting.FirstHalf = responds
		b.Add(meeting)
	}
	if responds {
		b.Add(Response(meeting))
	}
}

// SetPairs fills an empty batch with pairs that meet at once, one in each turn.
func (b *Batch) SetPairs(pairs []agent.Pair) {
	b.pairs = pairs
	if b.roster.AnyFrozen() {
		b.writeOut()
	}
}

// Pairs returns the pairs of a plain batch and the turn of the first. Any other batch has none.
func (b *Batch) Pairs() (pairs []agent.Pair, firstTurn uint64) { return b.pairs, b.start.Turns() + 1 }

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
