package scheduler

import (
	"fmt"
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/network"
)

// The post turns interactions into steps, by way of the network's faults, and holds the
// messages in flight.
type post struct {
	twoWay  bool
	rules   []rule
	open    int // the rules whose window is open
	counts  network.Counts
	transit transit
	delays  []parallel.Time
}

type rule struct {
	network.Rule
	rng  random.Stream
	open bool
}

// transit is the messages in flight. The states that they carry are in the engine's mailbag.
type transit struct {
	Letters parallel.Agenda[letter]
	Cells   int32 // the size of the mailbag
	Free    []int32
}

type letter struct {
	Turn                 uint64
	Initiator, Responder agent.ID
	// The cells with the responder's state and, in a two-way protocol, the initiator's.
	ForInitiator, ForResponder int32
	Copy                       uint8
}

func (t *transit) takeCell() int32 {
	if last := len(t.Free) - 1; last >= 0 {
		index := t.Free[last]
		t.Free = t.Free[:last]
		return index
	}
	t.Cells++
	return t.Cells - 1
}

// busy reports whether the network is anything but perfect.
func (p *post) busy() bool { return p.open > 0 || p.transit.Letters.Len() > 0 }

func (p *post) countPerfect(messages int) {
	p.counts.Sent += uint64(messages)
	p.counts.Delivered += uint64(messages)
}

// meet appends the steps of an interaction that happens at once. st is the initiator's.
func (p *post) meet(steps []step, st step, r *roster) []step {
	responds := p.twoWay && !r.isFrozen(st.peerID)
	if !r.isFrozen(st.actorID) {
		st.joint = responds
		steps = append(steps, st)
	}
	if responds {
		steps = append(steps, step{turn: st.turn, at: st.at, verb: respond, actor: st.peer, actorID: st.peerID, peer: st.actor, peerID: st.actorID})
	}
	return steps
}

// send appends the steps of an interaction that goes through the faults.
func (p *post) send(steps []step, st step, r *roster, showLost bool) ([]step, error) {
	p.counts.Sent++
	p.delays = append(p.delays[:0], 0)
	delays := p.delays
	for i := range p.rules {
		rule, before := &p.rules[i], len(delays)
		if !rule.open || before == 0 {
			continue
		}
		delays = rule.Fault.Route(network.Message{Sent: st.at, Initiator: st.actorID, Responder: st.peerID}, delays, &rule.rng)
		p.counts.Lost += uint64(max(0, before-len(delays)))
		p.counts.Duplicated += uint64(max(0, len(delays)-before))
	}
	p.delays = delays
	switch {
	case len(delays) == 0 && showLost:
		st.verb = skip
		return append(steps, st), nil
	case len(delays) == 1 && delays[0] == 0:
		p.counts.Delivered++
		return p.meet(steps, st, r), nil
	case len(delays) > math.MaxUint8:
		return steps, fmt.Errorf("the faults made %d copies of one message, and the limit is %d", len(delays), math.MaxUint8)
	}
	for i, delay := range delays {
		if delay < 0 {
			return steps, fmt.Errorf("a fault gave interaction %d a negative delay", st.turn)
		}
		l := letter{Turn: st.turn, Copy: uint8(i), Initiator: st.actorID, Responder: st.peerID, ForInitiator: p.transit.takeCell()}
		steps = append(steps, step{verb: capture, actor: cell(l.ForInitiator), peer: st.peer})
		if p.twoWay {
			l.ForResponder = p.transit.takeCell()
			steps = append(steps, step{verb: capture, actor: cell(l.ForResponder), peer: st.actor})
		}
		p.transit.Letters.Add(st.at.Add(delay), l)
	}
	return p.deliver(steps, st.at, r), nil
}

// deliver appends the steps of the messages that arrive by time t. A message is dropped if an
// agent that it would change has left.
func (p *post) deliver(steps []step, t parallel.Time, r *roster) []step {
	for p.transit.Letters.Next() <= t && p.transit.Letters.Len() > 0 {
		arrival := p.transit.Letters.Next()
		l := p.transit.Letters.Pop()
		p.transit.Free = append(p.transit.Free, l.ForInitiator)
		u, present := r.slot(l.Initiator)
		v, otherPresent := int32(0), true
		if p.twoWay {
			p.transit.Free = append(p.transit.Free, l.ForResponder)
			v, otherPresent = r.slot(l.Responder)
		}
		if !present || !otherPresent {
			p.counts.Dropped++
			continue
		}
		p.counts.Delivered++
		if !r.isFrozen(l.Initiator) {
			steps = append(steps, step{turn: l.Turn, copy: l.Copy, at: arrival, verb: initiate,
				actor: u, actorID: l.Initiator, peer: cell(l.ForInitiator), peerID: l.Responder})
		}
		if p.twoWay && !r.isFrozen(l.Responder) {
			steps = append(steps, step{turn: l.Turn, copy: l.Copy, at: arrival, verb: respond,
				actor: v, actorID: l.Responder, peer: cell(l.ForResponder), peerID: l.Initiator})
		}
	}
	return steps
}
