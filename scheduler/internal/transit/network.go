package transit

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/calendar"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/network"
)

// A message is one copy of an interaction that is in flight.
type message = codec.Message

type entry = parallel.Entry[message]

// A Network turns interactions into steps, by way of the faults, and holds the messages in flight.
// It hands out the buffers for the states that they carry, but those who apply the steps keep them.
type Network struct {
	// RecordLost asks for a step.Lose for each lost message.
	RecordLost bool

	faults   *Faults
	roster   *step.Roster
	twoWay   bool
	counts   network.Counts
	outbox   outbox
	inFlight calendar.Calendar[message]
	buffers  int32 // how many there are
	unused   []int32
	found    *entry // what Any found last, or nil
}

// NewNetwork returns a network with nothing in flight.
func NewNetwork(faults *Faults, r *step.Roster, twoWay bool) *Network {
	return &Network{faults: faults, roster: r, twoWay: twoWay}
}

// Perfect reports whether every message arrives once and at once, and none is in flight.
func (n *Network) Perfect() bool { return !n.faults.Active() && n.inFlight.Len() == 0 }

// Immediate reports whether every message arrives at once or is lost, and none is in flight.
func (n *Network) Immediate() bool { return n.inFlight.Len() == 0 && n.faults.openOnlyLose() }

// NextArrival returns when the next message arrives, or parallel.Never.
func (n *Network) NextArrival() parallel.Time {
	if first := n.inFlight.First(); first != nil {
		return first.At
	}
	return parallel.Never
}

// ArrivesBy reports whether some message arrives at time t or earlier.
func (n *Network) ArrivesBy(t parallel.Time) bool {
	return n.inFlight.Len() > 0 && n.NextArrival() <= t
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
		n.deliverAtOnce(batch, len(pairs))
		return nil
	}
	fates, err := n.faults.route(batch, pairs, n.roster, &n.counts)
	n.post(batch, fates)
	return err
}

// SendPastFaults is Send for turns that no fault touches. No message may be in flight.
func (n *Network) SendPastFaults(batch *step.Batch, pairs []agent.Pair) {
	batch.SetPairs(pairs)
	n.deliverAtOnce(batch, len(pairs))
}

// deliverAtOnce completes a plain batch, which has the pairs that were not lost of so many.
func (n *Network) deliverAtOnce(batch *step.Batch, sent int) {
	delivered := len(batch.Pairs())
	n.counts.Sent += uint64(sent)
	n.counts.Delivered += uint64(delivered)
	n.counts.Lost += uint64(sent - delivered)
	batch.SpareFrozen()
}

// Drop counts a message for an agent that has gone.
func (n *Network) Drop() {
	n.counts.Sent++
	n.counts.Dropped++
}

// Retract takes the last messages out of the counts. They must have had a perfect network.
func (n *Network) Retract(messages int) {
	n.counts.Sent -= uint64(messages)
	n.counts.Delivered -= uint64(messages)
}

// Deliver adds the steps of the messages that arrive by time t. A message is dropped if an agent
// that it would change has left, and a frozen agent ignores it.
// It returns the time of the last arrival, or zero.
func (n *Network) Deliver(batch *step.Batch, t parallel.Time) (arrival parallel.Time) {
	for arrived := n.inFlight.TakeBy(t); len(arrived) > 0; arrived = n.inFlight.TakeBy(t) {
		for i := range arrived {
			n.arrive(batch, &arrived[i])
		}
		arrival = arrived[len(arrived)-1].At
	}
	return arrival
}

// arrive adds the steps of one message, and frees its buffers.
func (n *Network) arrive(batch *step.Batch, e *entry) {
	m := &e.Item
	n.unused = append(n.unused, m.ForInitiator)
	if n.twoWay {
		n.unused = append(n.unused, m.ForResponder)
	}
	initiator, responder, present := step.Place(m.Initiator), step.Place(m.Responder), true
	if n.roster.Renumbered() { // otherwise nobody has left
		initiator, responder, present = n.targetsOf(m)
	}
	if !present {
		n.counts.Dropped++
		return
	}
	n.counts.Delivered++
	if !n.roster.Frozen(m.Initiator) {
		writeArrival(batch.Add(), e, step.Initiate, initiator)
	}
	if n.twoWay && !n.roster.Frozen(m.Responder) {
		writeArrival(batch.Add(), e, step.Respond, responder)
	}
}

// targetsOf finds the agents that a message would change, and reports whether they are all present.
func (n *Network) targetsOf(m *message) (initiator, responder step.Place, present bool) {
	initiator, present = n.roster.Slot(m.Initiator)
	if present && n.twoWay {
		responder, present = n.roster.Slot(m.Responder)
	}
	return initiator, responder, present
}

// writeArrival makes s the step of a message for one of its agents.
func writeArrival(s *step.Step, e *entry, kind step.Kind, target step.Place) {
	m := &e.Item
	s.Turn, s.Duplicate, s.Time, s.Delay, s.Kind, s.Target = m.Turn, m.Copy, e.At, m.Delay, kind, target
	if kind == step.Initiate {
		s.TargetID, s.PeerID, s.Peer = m.Initiator, m.Responder, step.Buffer(m.ForInitiator)
	} else {
		s.TargetID, s.PeerID, s.Peer = m.Responder, m.Initiator, step.Buffer(m.ForResponder)
	}
}

// Any reports whether a step of some message in flight would pass a test if it arrived now. It
// first tries the message that passed last time, so that asking after every turn costs little.
func (n *Network) Any(test func(step.Step) bool) bool {
	passes := func(e entry) bool {
		initiator, responder, present := n.targetsOf(&e.Item)
		var first, second step.Step
		writeArrival(&first, &e, step.Initiate, initiator)
		writeArrival(&second, &e, step.Respond, responder)
		return present && (test(first) || n.twoWay && test(second))
	}
	if n.found != nil && n.stillInFlight(n.found) && passes(*n.found) {
		return true
	}
	for e := range n.inFlight.All() {
		if passes(e) {
			n.found = new(e)
			return true
		}
	}
	return false
}

// stillInFlight relies on messages arriving in the order of their entries.
func (n *Network) stillInFlight(e *entry) bool {
	first := n.inFlight.First()
	return first != nil && !e.Before(first)
}

// Save fills in the network's part of a checkpoint.
func (n *Network) Save(h *codec.Checkpoint) {
	h.Counts, h.Transit = n.counts, codec.Transit{Letters: n.inFlight.Agenda(), Cells: n.buffers, Free: n.unused}
}

// Load undoes Save.
func (n *Network) Load(h *codec.Checkpoint) {
	n.counts, n.inFlight, n.buffers, n.unused = h.Counts, calendar.Of(h.Transit.Letters), h.Transit.Cells, h.Transit.Free
}
