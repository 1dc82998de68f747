package transit

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// Sending and arriving alternate at random. Steps in that order cost a mispredicted branch each, here
// and where they are applied. But a Copy may wait until an arrival changes its agent or reads its buffer.
// So those of up to postedTurns turns wait in an outbox, and join the batch in long runs.
const postedTurns = 256

// An outbox has the Copy steps that wait, in order.
type outbox struct {
	waiting []waitingCopy
	// copied is indexed by the low bits of an ID. It equals stamp for each agent whose state waits to be
	// copied, so raising stamp empties it. A false match only adds the waiting steps early.
	copied [1 << 15]uint8
	stamp  uint8
}

type waitingCopy struct {
	turn         uint64
	time         parallel.Time
	slot, buffer int32
}

func (o *outbox) stampOf(id agent.ID) *uint8 { return &o.copied[id%agent.ID(len(o.copied))] }

// post adds the steps of some turns, and those of the messages that arrive meanwhile.
func (n *Network) post(batch *step.Batch, fates []fate) {
	for len(fates) > 0 {
		first, count := &fates[0], 1
		if n.inFlight.Len() > 0 {
			n.Deliver(batch, first.Time)
		}
		switch delays := n.faults.delaysOf(first); {
		case n.onlyCopySteps(delays):
			count = n.putInFlight(fates[:min(len(fates), postedTurns)])
			n.deliverAmongCopies(batch, first.Turn, fates[count-1].Time)
		case len(delays) == 0:
			batch.Write(batch.Add(), first.Meeting, step.Lose)
		default:
			n.counts.Delivered++
			batch.AddMeeting(first.Meeting)
		}
		fates = fates[count:]
	}
}

// onlyCopySteps reports whether a turn whose message has these delays has no step other than a Copy.
func (n *Network) onlyCopySteps(delays []parallel.Time) bool {
	if len(delays) == 0 {
		return !n.RecordLost
	}
	return len(delays) > 1 || delays[0] > 0
}

// putInFlight sends the messages of some turns, and fills the outbox. It stops at a turn that has a step
// other than a Copy, and returns how many it has sent.
func (n *Network) putInFlight(fates []fate) int {
	n.outbox.waiting = n.outbox.waiting[:0]
	n.outbox.stamp++
	for i := range fates {
		f := &fates[i]
		delays := n.faults.delaysOf(f)
		if !n.onlyCopySteps(delays) {
			return i
		}
		for number, delay := range delays {
			m := n.inFlight.Add(f.Time, f.Time.Add(delay))
			m.Turn, m.Copy, m.Delay = f.Turn, uint8(number), float32(delay.Float())
			m.Initiator, m.Responder = n.roster.ID(f.Initiator), n.roster.ID(f.Responder)
			m.ForInitiator = n.unusedBuffer()
			n.outbox.add(f, f.Responder, m.Responder, m.ForInitiator)
			if n.twoWay {
				m.ForResponder = n.unusedBuffer()
				n.outbox.add(f, f.Initiator, m.Initiator, m.ForResponder)
			}
		}
	}
	return len(fates)
}

func (n *Network) unusedBuffer() int32 {
	last := len(n.unused) - 1
	if last < 0 {
		n.buffers++
		return n.buffers - 1
	}
	buffer := n.unused[last]
	n.unused = n.unused[:last]
	return buffer
}

func (o *outbox) add(f *fate, slot int32, id agent.ID, buffer int32) {
	o.waiting = append(o.waiting, waitingCopy{f.Turn, f.Time, slot, buffer})
	*o.stampOf(id) = o.stamp
}

// deliverAmongCopies adds the steps in the outbox, which are from firstTurn on, and those of the messages that arrive by time t.
func (n *Network) deliverAmongCopies(batch *step.Batch, firstTurn uint64, t parallel.Time) {
	o, waiting := &n.outbox, n.outbox.waiting
	for arrived := n.inFlight.TakeBy(t); len(arrived) > 0; arrived = n.inFlight.TakeBy(t) {
		for i := range arrived {
			e, m := &arrived[i], &arrived[i].Item
			if m.Turn >= firstTurn || *o.stampOf(m.Initiator) == o.stamp || n.twoWay && *o.stampOf(m.Responder) == o.stamp {
				waiting = addCopiesBefore(batch, waiting, e.At, m.Turn)
			}
			n.arrive(batch, e)
		}
	}
	addCopiesBefore(batch, waiting, parallel.Never, 0)
}

// addCopiesBefore adds the copies that come before the arrival of a turn's message, and returns the others.
// An arrival comes before a turn at the same time, unless that turn sent it.
func addCopiesBefore(batch *step.Batch, waiting []waitingCopy, arrival parallel.Time, turn uint64) []waitingCopy {
	for i, c := range waiting {
		if c.time >= arrival && c.turn > turn {
			return waiting[i:]
		}
		s := batch.Add()
		s.Kind, s.Target, s.Peer = step.Copy, step.Buffer(c.buffer), c.slot
	}
	return nil
}
