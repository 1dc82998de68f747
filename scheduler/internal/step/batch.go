package step

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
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

// A Meeting is a pair and its turn.
type Meeting struct {
	agent.Pair
	Turn uint64
	Time parallel.Time
}

// Meeting returns the meeting of a pair that has turn i of the batch, from 0.
func (b *Batch) Meeting(i int, pair agent.Pair) Meeting {
	return Meeting{pair, b.start.Turns() + uint64(i) + 1, b.start.TimeOf(i+1, b.roster.Len())}
}

// Step returns a step of a meeting. Its target is the responder for [Respond], and else the initiator.
func (b *Batch) Step(m Meeting, kind Kind) (s Step) {
	b.write(&s, m, kind)
	return s
}

// write sets the fields one by one. Building a step and then copying it takes twice as long.
func (b *Batch) write(s *Step, m Meeting, kind Kind) {
	target, peer := m.Initiator, m.Responder
	if kind == Respond {
		target, peer = peer, target
	}
	s.Turn, s.Time, s.Kind = m.Turn, m.Time, kind
	s.Target, s.TargetID = target, b.roster.ID(target)
	s.Peer, s.PeerID = peer, b.roster.ID(peer)
}

// Add appends a step, and returns where it is.
func (b *Batch) Add(s Step) *Step {
	b.steps = append(b.steps, s)
	return &b.steps[len(b.steps)-1]
}

// AddMeeting appends the steps of a meeting that happens at once. A frozen agent has none.
func (b *Batch) AddMeeting(m Meeting) {
	responds := b.twoWay && !b.roster.Frozen(b.roster.ID(m.Responder))
	if !b.roster.Frozen(b.roster.ID(m.Initiator)) {
		s := b.Add(Step{})
		b.write(s, m, Initiate)
		s.FirstHalf = responds
	}
	if responds {
		b.write(b.Add(Step{}), m, Respond)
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
