package check

import (
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/wire"
)

// A racer makes the moves of open exchanges, with the state machine of the real agents.
//
// To the machine an agent's address is the index of its party, an exchange's number is one more than its
// index, and a state is a stateID. Versions only tell the answers to two copies of a request apart, and
// no request is doubled here, so all are 0.
type racer struct {
	*model
	mode  machine.Mode
	rules machine.Rules

	// The machine's next transition is in this exchange, and has the result with the index pick among results.
	exchange *exchange
	pick     int
	results  []stateID
	// raced has the outcomes for an asker that has changed since its request, by its states then and now, and the peer's.
	raced map[[3]stateID][]outcome
}

// theTimer is the number of every timer.
const theTimer = 1

func (r *racer) init(m *model) {
	r.model, r.rules.Protocol, r.raced = m, state.Of[stateID](numbered{r}), map[[3]stateID][]outcome{}
	if m.protocol.Respond != nil {
		r.mode = machine.Handshake
		if m.config.NoHandshake {
			r.mode = machine.Racing
		}
	}
}

// numbered is the protocol as the machine sees it.
type numbered struct{ r *racer }

func (numbered) Fresh() stateID                       { return 0 }
func (numbered) Output(stateID) float64               { return 0 }
func (numbered) Variables() []agent.Variable[stateID] { return nil }

func (p numbered) Interact(u, v stateID, _ agent.Coins) (next stateID, ticked bool) {
	return p.r.choose(agent.Initiator, u, v), false
}

func (p numbered) Respond(u, v stateID, _ agent.Coins) (next stateID, ticked bool) {
	after := p.r.choose(agent.Responder, u, v)
	p.r.exchange.after, p.r.exchange.responded = after, true
	return after, false
}

// prepare lists the results of the transition that a message will cause, if it causes one. The
// machine catches panics, so an error of the protocol must come out before.
func (r *racer) prepare(c *configuration, x *exchange, k machine.Kind) {
	asker, peer := &c.parties[x.parties[machine.Asker]], &c.parties[x.parties[machine.Peer]]
	role, outcomes := agent.Initiator, []outcome(nil)
	switch {
	case k == machine.Request && r.mode != machine.OneSided && peer.presence == up && !peer.busy:
		role, outcomes = agent.Responder, r.of(x.asked, peer.state)
	case k != machine.Answer || !x.waitsAt(machine.Asker, machine.Asking):
	case !x.responded || x.asked == asker.state:
		outcomes = r.of(asker.state, x.shown)
	default:
		key := [3]stateID{x.asked, asker.state, x.shown}
		if outcomes = r.raced[key]; outcomes == nil {
			outcomes = r.list(x.asked, asker.state, x.shown)
			r.raced[key], r.listed = outcomes, r.listed+int64(len(outcomes))+4
		}
	}
	r.results = r.results[:0]
	for _, o := range outcomes {
		// The asker has the coins that the peer had.
		if (role == agent.Responder || !x.responded || o.next[agent.Responder] == x.after) && !slices.Contains(r.results, o.next[role]) {
			r.results = append(r.results, o.next[role])
		}
	}
}

func (r *racer) choose(role agent.Role, u, v stateID) stateID {
	after := r.results[r.pick]
	r.move.halves = append(r.move.halves, half{role, r.next.parties[r.exchange.parties[role]].name, u, v, after})
	return after
}

// introduce completes a move in which an exchange begins between two parties.
func (r *racer) introduce(parties [2]int, visit visitor) {
	c := &r.next
	if c.parties[parties[machine.Asker]].busy { // nothing would come of it
		return
	}
	c.open = append(c.open, exchange{parties: [2]uint8{uint8(parties[0]), uint8(parties[1])}, number: c.begun})
	r.handle(len(c.open)-1, machine.Asker, machine.Introduce)
	r.end(visit)
}

// receiverOf returns the side to which a kind of message goes.
func receiverOf(k machine.Kind) machine.Side {
	if k == machine.Request || k == machine.Commit || k == machine.Abort {
		return machine.Peer
	}
	return machine.Asker
}

// steps visits the moves of the messages and the timers of an open exchange.
func (r *racer) steps(c *configuration, i int, visit visitor) {
	x := &c.open[i]
	for k := machine.Request; k <= machine.Done; k++ {
		if x.letters[k] == 0 {
			continue
		}
		step := delivery.Step{Action: delivery.Deliver, Exchange: x.number, Kind: delivery.Kind(k.Name())}
		r.prepare(c, x, k)
		for r.pick = 0; r.pick < max(1, len(r.results)); r.pick++ {
			r.begin(c, step).open[i].letters[k]--
			r.handle(i, receiverOf(k), k)
			r.end(visit)
		}
		if step.Action = delivery.Lose; r.maySpend(c, losses) {
			r.begin(c, step).open[i].letters[k]--
			r.spend(losses)
			r.end(visit)
		}
	}
	for side, wait := range x.waits {
		if wait == 0 || x.isUnderWay() && !r.maySpend(c, timeouts) {
			continue
		}
		r.begin(c, delivery.Step{Action: delivery.Timeout, Exchange: x.number, Agent: c.parties[x.parties[side]].name})
		if x.isUnderWay() {
			r.spend(timeouts)
		}
		r.handle(i, machine.Side(side), machine.Timeout)
		r.end(visit)
	}
}

// leave ends a party's part in its exchanges, with the orders that the scheduler of the async engine gives.
func (r *racer) leave(index int) {
	c := &r.next
	for i := range c.open {
		x := &c.open[i]
		side := slices.Index(x.parties[:], uint8(index))
		if side < 0 {
			continue
		}
		if r.mode == machine.Handshake || machine.Side(side) == machine.Asker {
			r.handle(i, machine.Asker, machine.GiveUp)
		}
		if x.isCommitted() {
			r.handle(i, machine.Peer, machine.Keep)
		}
		x.waits[side] = 0
	}
	p := &c.parties[index]
	p.promise, p.hasPromise, p.busy = 0, false, false
}

// handle gives a side of an exchange a message, in the configuration that the move is making.
func (r *racer) handle(i int, side machine.Side, k machine.Kind) {
	x, p := &r.next.open[i], r.rules.Protocol
	m := machine.Message[uint8]{Header: machine.Header{Kind: k, Exchange: uint64(i + 1), Mode: r.mode}, Peer: x.parties[1-side]}
	if r.next.parties[x.parties[side]].presence != up {
		if wire.Bounce(&m.Header, machine.TimedOut) {
			x.letters[m.Kind]++
		}
		return
	}
	switch k {
	case machine.Request:
		m.State = p.Clone(state.RefTo(&x.asked))
	case machine.Answer:
		m.State = p.Clone(state.RefTo(&x.shown))
	case machine.Timeout:
		m.Version = theTimer
	default:
	}
	var news machine.Announcement
	a := r.load(x.parties[side])
	r.exchange = x
	if out := a.Handle(&r.rules, &m, &news); out.Sends {
		x.letters[m.Kind]++
		if m.Kind == machine.Request && !m.State.IsNil() {
			x.asked = *state.Pointer[stateID](m.State)
		} else if m.Kind == machine.Answer {
			x.shown = *state.Pointer[stateID](m.State)
		}
	}
	r.store(x.parties[side], &a)
	for _, s := range []*state.Ref{&m.State, &news.State, &news.Seen, &a.Promise} {
		p.Free(s)
	}
}

// load returns a party as a machine, whose state is the party's own.
func (r *racer) load(index uint8) machine.Agent[uint8] {
	c := &r.next
	p := &c.parties[index]
	a := machine.Agent[uint8]{State: state.RefTo(&p.state), Busy: p.busy}
	if p.hasPromise {
		a.Promise = r.rules.Protocol.Clone(state.RefTo(&p.promise))
	}
	waits := make([]machine.Wait[uint8], 0, MaxRaces)
	for i := range c.open {
		x := &c.open[i]
		if side := slices.Index(x.parties[:], index); side >= 0 && x.waits[side] != 0 {
			header := machine.Header{Exchange: uint64(i + 1), Mode: r.mode}
			waits = append(waits, machine.Wait[uint8]{Header: header, Peer: x.parties[1-side], Timer: theTimer, Stage: machine.Stage(x.waits[side] - 1)})
		}
	}
	a.Restore(waits, nil)
	return a
}

// store undoes load.
func (r *racer) store(index uint8, a *machine.Agent[uint8]) {
	c := &r.next
	p := &c.parties[index]
	p.busy, p.promise, p.hasPromise = a.Busy, 0, !a.Promise.IsNil()
	if p.hasPromise {
		p.promise = *state.Pointer[stateID](a.Promise)
	}
	for i := range c.open {
		x := &c.open[i]
		if side := slices.Index(x.parties[:], index); side >= 0 {
			x.waits[side] = 0
			if w := a.Find(uint64(i + 1)); w != nil {
				x.waits[side] = uint8(w.Stage) + 1
			}
		}
	}
}
