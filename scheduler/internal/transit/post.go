package transit

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/clock"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// Sending and arriving alternate at random. Taking them in that order costs a mispredicted branch for
// most steps, here and where they are applied. But a Copy may wait until an arrival changes its agent or
// reads its buffer. So the steps of postedTurns turns are set aside, and join the batch in long runs.
const postedTurns = 256

// An outbox has the steps of some turns, as far as they have yet to join the batch.
type outbox struct {
	batch *step.Batch
	fates []fate
	ends  []int // where the steps of each of those turns end in batch
	taken int   // how many steps have joined

	// onlyCopies says that no turn has any other step. Those keep their place among the arrivals.
	onlyCopies bool
	// copied has the value stamp at the low bits of each ID that is copied, and at a few others.
	copied [1 << 14]uint8
	stamp  uint8
}

func (o *outbox) mark(id agent.ID) *uint8 { return &o.copied[id%agent.ID(len(o.copied))] }

// post adds the steps of some turns, and those of the messages that arrive meanwhile.
func (n *Network) post(batch *step.Batch, fates []fate) {
	n.Deliver(batch, fates[0].Time)
	o := &n.outbox
	o.reset(fates)
	for i := range fates {
		n.send(&fates[i])
		o.ends = append(o.ends, o.batch.Len())
	}
	firstTurn, end := fates[0].Turn, fates[len(fates)-1].Time
	for arrived := n.inFlight.TakeBy(end); len(arrived) > 0; arrived = n.inFlight.TakeBy(end) {
		for i := range arrived {
			e := &arrived[i]
			if m := &e.Item; !o.onlyCopies || m.Turn >= firstTurn || *o.mark(m.Initiator) == o.stamp || n.twoWay && *o.mark(m.Responder) == o.stamp {
				o.moveTurns(batch, o.turnsBefore(e))
			}
			n.arrive(batch, e)
		}
	}
	o.moveTurns(batch, len(o.fates))
}

func (o *outbox) reset(fates []fate) {
	o.batch.Reset(clock.Clock{})
	o.fates, o.ends, o.taken, o.onlyCopies = fates, o.ends[:0], 0, true
	o.stamp++
}

// turnsBefore returns how many of the turns come before an arrival. At the same time a turn comes after it,
// unless that is the turn that sent it.
func (o *outbox) turnsBefore(e *entry) (count int) {
	for count < len(o.fates) && (o.fates[count].Time < e.At || o.fates[count].Turn <= e.Item.Turn) {
		count++
	}
	return count
}

// moveTurns moves the steps of the next turns to a batch.
func (o *outbox) moveTurns(batch *step.Batch, count int) {
	if count == 0 {
		return
	}
	end := o.ends[len(o.ends)-len(o.fates)+count-1]
	batch.AddAll(o.batch.Steps()[o.taken:end])
	o.fates, o.taken = o.fates[count:], end
}

// send puts the steps of a turn in the outbox, and the copies of its message that are delayed in flight.
func (n *Network) send(f *fate) {
	o, delays := &n.outbox, n.faults.delaysOf(f)
	if len(delays) == 0 && n.RecordLost {
		o.batch.Add(o.batch.Step(f.Meeting, step.Lose))
		o.onlyCopies = false
		return
	}
	if len(delays) == 1 && delays[0] == 0 {
		n.counts.Delivered++
		o.batch.AddMeeting(f.Meeting)
		o.onlyCopies = false
		return
	}
	for i, delay := range delays {
		m := n.inFlight.Add(f.Time, f.Time.Add(delay))
		m.Turn, m.Copy, m.Delay = f.Turn, uint8(i), float32(delay.Float())
		m.Initiator, m.Responder = n.roster.ID(f.Initiator), n.roster.ID(f.Responder)
		m.ForInitiator = n.copyToBuffer(f.Responder, m.Responder)
		if n.twoWay {
			m.ForResponder = n.copyToBuffer(f.Initiator, m.Initiator)
		}
	}
}

// copyToBuffer adds the step that copies an agent's state into an unused buffer, and returns that.
func (n *Network) copyToBuffer(slot step.Place, id agent.ID) int32 {
	buffer := n.buffers
	if last := len(n.unused) - 1; last >= 0 {
		buffer = n.unused[last]
		n.unused = n.unused[:last]
	} else {
		n.buffers++
	}
	*n.outbox.mark(id) = n.outbox.stamp
	s := n.outbox.batch.Add(step.Step{})
	s.Kind, s.Target, s.Peer = step.Copy, step.Buffer(buffer), slot
	return buffer
}
