package transit

import (
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/checkpoint"
	"github.com/popemu/popemu/scheduler/internal/roster"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/network"
)

// A message is one copy of an interaction that is in flight.
type message = checkpoint.Message

// A Network turns interactions into steps, by way of the faults, and holds the messages in flight.
// It hands out the buffers for the states that they carry, but those who apply the steps keep them.
type Network struct {
	// RecordLost asks for a step.Lose for each lost message.
	RecordLost bool

	faults   *Faults
	roster   *roster.Roster
	twoWay   bool
	counts   network.Counts
	inFlight calendar
	buffers  int32 // how many there are
	unused   []int32
	found    *parallel.Entry[message] // what Any found last, or nil
}

// NewNetwork returns a network with nothing in flight.
func NewNetwork(faults *Faults, r *roster.Roster, twoWay bool) *Network {
	return &Network{faults: faults, roster: r, twoWay: twoWay}
}

// Perfect reports whether every message arrives once and at once, and none is in flight.
func (n *Network) Perfect() bool { return !n.faults.Active() && n.inFlight.Len() == 0 }

// Immediate reports whether every message arrives at once or is lost, and none is in flight.
func (n *Network) Immediate() bool { return n.inFlight.Len() == 0 && n.faults.openOnlyLose() }

// NextArrival returns when the next message arrives, or parallel.Never.
func (n *Network) NextArrival() parallel.Time { return n.inFlight.Next() }

// ArrivesBy reports whether some message arrives at time t or earlier.
func (n *Network) ArrivesBy(t parallel.Time) bool {
	return n.inFlight.Len() > 0 && n.inFlight.Next() <= t
}

// Counts accounts for all messages so far.
func (n *Network) Counts() network.Counts {
	counts := n.counts
	counts.InFlight = uint64(n.inFlight.Len())
	return counts
}

// Send fills an empty batch with the turns of some pairs. Before each turn come the messages
// that have arrived by then.
func (n *Network) Send(batch *step.Batch, pairs []agent.Pair) error {
	if n.Perfect() || n.Immediate() && !n.RecordLost {
		batch.SetPairs(pairs)
		n.faults.filter(batch, n.roster)
		sent, delivered := uint64(len(pairs)), uint64(len(batch.Pairs()))
		n.counts.Sent += sent
		n.counts.Delivered += delivered
		n.counts.Lost += sent - delivered
		batch.SpareFrozen()
		return nil
	}
	for i, pair := range pairs {
		meeting := batch.Meeting(i, pair)
		if n.ArrivesBy(meeting.Time) {
			n.Deliver(batch, meeting.Time)
		}
		if err := n.route(batch, meeting); err != nil {
			return err
		}
	}
	return nil
}

// Retract takes the last messages out of the counts. They must have had a perfect network.
func (n *Network) Retract(messages int) {
	n.counts.Sent -= uint64(messages)
	n.counts.Delivered -= uint64(messages)
}

// route adds the steps that the faults make of a meeting.
func (n *Network) route(batch *step.Batch, meeting step.Meeting) error {
	sent := network.Message{Sent: meeting.Time, Initiator: n.roster.ID(meeting.Initiator), Responder: n.roster.ID(meeting.Responder)}
	delays, err := n.faults.Route(meeting.Turn, sent, &n.counts)
	switch {
	case err != nil:
		return err
	case len(delays) == 0 && n.RecordLost:
		batch.Add(batch.Step(meeting, step.Lose))
	case len(delays) == 1 && delays[0] == 0:
		n.counts.Delivered++
		batch.AddMeeting(meeting)
	default:
		for i, delay := range delays {
			m := message{Turn: meeting.Turn, Copy: uint8(i), Delay: float32(delay.Float()), Initiator: sent.Initiator, Responder: sent.Responder}
			m.ForInitiator = n.copyToBuffer(batch, meeting.Responder)
			if n.twoWay {
				m.ForResponder = n.copyToBuffer(batch, meeting.Initiator)
			}
			n.inFlight.Add(meeting.Time, meeting.Time.Add(delay), &m)
		}
		n.Deliver(batch, meeting.Time) // the copies with no delay
	}
	return nil
}

// copyToBuffer adds the step that copies an agent's state into an unused buffer, and returns that.
func (n *Network) copyToBuffer(batch *step.Batch, slot step.Place) int32 {
	buffer := n.buffers
	if last := len(n.unused) - 1; last >= 0 {
		buffer = n.unused[last]
		n.unused = n.unused[:last]
	} else {
		n.buffers++
	}
	batch.Add(step.Step{Kind: step.Copy, Target: step.Buffer(buffer), Peer: slot})
	return buffer
}

// Deliver adds the steps of the messages that arrive by time t. A message is dropped if an agent
// that it would change has left, and a frozen agent ignores it.
// It returns the time of the last arrival, or zero.
func (n *Network) Deliver(batch *step.Batch, t parallel.Time) (arrival parallel.Time) {
	for n.ArrivesBy(t) {
		arrival = n.inFlight.Next()
		m := n.inFlight.Pop()
		n.unused = append(n.unused, m.ForInitiator)
		if n.twoWay {
			n.unused = append(n.unused, m.ForResponder)
		}
		var room [2]step.Step
		steps := n.stepsOf(m, arrival, &room)
		if len(steps) == 0 {
			n.counts.Dropped++
			continue
		}
		n.counts.Delivered++
		for i := range steps {
			if !n.roster.Frozen(steps[i].TargetID) {
				batch.Add(steps[i])
			}
		}
	}
	return arrival
}

// stepsOf writes the steps of a message into room and returns them: one for each agent that it
// would change, or none if such an agent has left.
func (n *Network) stepsOf(m message, arrival parallel.Time, room *[2]step.Step) []step.Step {
	initiator, present := n.roster.Slot(m.Initiator)
	if !present {
		return nil
	}
	room[0] = step.Step{
		Turn: m.Turn, Duplicate: m.Copy, Time: arrival, Delay: m.Delay, Kind: step.Initiate,
		Target: initiator, TargetID: m.Initiator, Peer: step.Buffer(m.ForInitiator), PeerID: m.Responder,
	}
	if !n.twoWay {
		return room[:1]
	}
	responder, present := n.roster.Slot(m.Responder)
	if !present {
		return nil
	}
	room[1] = step.Step{
		Turn: m.Turn, Duplicate: m.Copy, Time: arrival, Delay: m.Delay, Kind: step.Respond,
		Target: responder, TargetID: m.Responder, Peer: step.Buffer(m.ForResponder), PeerID: m.Initiator,
	}
	return room[:]
}

// Any reports whether a step of some message in flight would pass a test if it arrived now. It
// first tries the message that passed last time, so that asking after every turn costs little.
func (n *Network) Any(test func(step.Step) bool) bool {
	passes := func(entry parallel.Entry[message]) bool {
		var room [2]step.Step
		return slices.ContainsFunc(n.stepsOf(entry.Item, entry.At, &room), test)
	}
	if n.found != nil && n.stillInFlight(n.found) && passes(*n.found) {
		return true
	}
	for entry := range n.inFlight.all() {
		if passes(entry) {
			n.found = new(entry)
			return true
		}
	}
	return false
}

// stillInFlight relies on messages arriving in the order of their entries.
func (n *Network) stillInFlight(entry *parallel.Entry[message]) bool {
	if n.inFlight.Len() == 0 {
		return false
	}
	first, _ := n.inFlight.first()
	return first.At < entry.At || first.At == entry.At && first.Order <= entry.Order
}

// Save fills in the network's part of a checkpoint.
func (n *Network) Save(h *checkpoint.Header) {
	h.Counts, h.Transit = n.counts, checkpoint.Transit{Letters: n.inFlight.agenda(), Cells: n.buffers, Free: n.unused}
}

// Load undoes Save.
func (n *Network) Load(h *checkpoint.Header) {
	n.counts, n.inFlight, n.buffers, n.unused = h.Counts, calendar{others: h.Transit.Letters}, h.Transit.Cells, h.Transit.Free
}
