package async

import (
	"maps"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/invariant"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/internal/trace"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/stop"
	"github.com/popemu/popemu/scheduler/internal/turns"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

// An exchange is what the scheduler knows of one that it has begun. Reading an agent's state for a
// delayed message is one too, with a step.Copy as its step, but it is not counted.
type exchange struct {
	number uint64
	// sides has the asker, and the peer if that changes too.
	sides []side
	room  [2]side
	// over says that the exchange has ended.
	over bool
	// after has the sides' new states, and promised and promisedSeen those of the promise.
	after                  [2]state.Ref
	promised, promisedSeen state.Ref
	// uncounted has the states before and after each change that the judge has yet to count.
	uncounted []state.Ref
	// taken counts the sides that have taken their step.
	taken int
	progress
}

// A side is an agent's part in an exchange.
type side struct {
	step step.Step
	// other is the other agent's state as it was known when the exchange began.
	other state.Ref
}

// delayed reports whether the exchange is the arrival of a message that the network has held.
func (x *exchange) delayed() bool { return x.sides[0].step.Peer < 0 }

func (x *exchange) isCopy() bool { return x.sides[0].step.Kind == step.Copy }

// A ledger is the population as the agents have announced it, and the exchanges that are open.
// No transition of a live run reads it.
type ledger struct {
	base     *turns.Base
	watch    stop.Watch       // nil if there is no stop condition
	judge    *invariant.Judge // nil if no condition must always hold
	protocol *state.Protocol

	states  state.List // by slot
	buffers state.List
	// copying has, for each buffer that waits for its state, the exchange that will bring it.
	copying map[step.Place]uint64

	exchanges table
	begun     uint64 // the number of the last
	open      int
	unused    []*exchange
	counts    Accounts
	losses    Losses
	// needsNoOthers says that a side's other is read only in a delayed exchange, since there are no hosts and no history.
	needsNoOthers bool
	// pauses has the number of those that each paused agent is in.
	pauses map[agent.ID]int
	sites  *network.Sites // nil unless the network has some

	// point is the number of the last point: see history.Chunk.
	point uint64
	// now is the time that announcements count as having come at.
	now    parallel.Time
	effect step.Effect      // kept to reuse its memory
	values adversary.Values // likewise
}

func newLedger(setup turns.Setup, start engine.Start) *ledger {
	return &ledger{
		watch: setup.Watch, judge: setup.Judge, protocol: setup.Protocol, states: start.States, buffers: start.Buffers,
		pauses: map[agent.ID]int{}, copying: map[step.Place]uint64{},
	}
}

// attach gives the ledger its engine's base, and its part of a checkpoint if there is one.
func (l *ledger) attach(base *turns.Base, h *codec.Checkpoint) {
	l.base, l.now = base, base.Now()
	if h != nil && h.Async != nil {
		l.point, l.begun, l.counts = h.Async.Points, h.Async.Begun, Accounts(h.Async.Counts)
		l.losses = h.Async.Losses
		maps.Copy(l.pauses, h.Async.Pauses)
		l.counts.DropOpen()
	}
}

func (l *ledger) save(saved *codec.Async) {
	saved.Points, saved.Begun, saved.Counts = l.point, l.begun, observe.Exchanges(l.counts)
	saved.Losses, saved.Pauses = l.losses, l.pauses
}

func (l *ledger) noneOpen() bool { return l.open == 0 }

// carriesItsStates reports whether all that the steps of a message read is there.
func (l *ledger) carriesItsStates(steps []step.Step) bool {
	for i := 0; i < len(steps) && len(l.copying) > 0; i++ {
		if l.copying[steps[i].Peer] != 0 {
			return false
		}
	}
	return true
}

// begin opens the exchange for the steps of one message.
func (l *ledger) begin(steps []step.Step) *exchange {
	x := l.newExchange()
	x.sides = x.room[:len(steps)]
	for i := range steps {
		x.sides[i].step = steps[i]
		if !l.needsNoOthers || x.delayed() {
			l.protocol.Copy(x.sides[i].other, step.StateAt(steps[i].Peer, l.states, &l.buffers))
		}
	}
	if first := &x.sides[0].step; x.isCopy() {
		first.PeerID = l.base.Roster().ID(first.Peer)
		l.copying[first.Target] = x.number
	} else {
		l.counts.Open++
	}
	l.now = max(l.now, steps[0].Time, l.base.Now())
	l.open++
	return x
}

func (l *ledger) newExchange() (x *exchange) {
	if last := len(l.unused) - 1; last >= 0 {
		x = l.unused[last]
		l.unused = l.unused[:last]
	} else {
		p := l.protocol
		x = &exchange{room: [2]side{{other: p.New()}, {other: p.New()}}, after: [2]state.Ref{p.New(), p.New()}, promised: p.New(), promisedSeen: p.New()}
	}
	l.begun++
	x.number, x.over, x.taken, x.progress = l.begun, false, 0, progress{}
	l.exchanges.add(x)
	return x
}

// end closes an exchange and counts it.
func (l *ledger) end(x *exchange, outcome machine.Outcome, stale, halfDone bool) {
	l.open--
	x.over = true
	l.judgeExchange(x)
	if !x.isCopy() {
		l.count(outcome, stale, halfDone)
		if first := &x.sides[0].step; l.sites != nil {
			l.counts.countBetween(l.sites, first.TargetID, first.PeerID, outcome == machine.TimedOut)
		}
	}
}

// forget lets an exchange that is over serve for another.
func (l *ledger) forget(x *exchange) {
	l.exchanges.remove(x)
	l.unused = append(l.unused, x)
}

func (l *ledger) count(outcome machine.Outcome, stale, halfDone bool) {
	c := &l.counts
	c.Open--
	switch outcome {
	case machine.Completed:
		c.Completed++
	case machine.TimedOut:
		c.TimedOut++
	case machine.Busy:
		c.Busy++
	case machine.Overflowed:
		c.Overflowed++
	}
	if stale && outcome == machine.Completed {
		c.Stale++
	}
	if halfDone {
		c.HalfDone++
	}
}

func (l *ledger) stateIn(slot int32) state.Ref { return l.states.At(int(slot)) }

// slot finds an agent, which is most likely in the slot that it had.
func (l *ledger) slot(id agent.ID, had step.Place) (int32, bool) {
	agents := l.base.Roster()
	if had >= 0 && int(had) < agents.Len() && agents.ID(had) == id {
		return had, true
	}
	return agents.Slot(id)
}

// transition notes that the agent in a slot has taken a step of an exchange. That is nil if it is forgotten.
func (l *ledger) transition(x *exchange, s *step.Step, slot int32, seen, after state.Ref, ticked bool) {
	if reporter := l.base.Reporter(); ticked || reporter.WantsEffects() {
		e := &l.effect
		e.Step, e.Before, e.Seen, e.After, e.Ticked = *s, l.stateIn(slot), seen, after, ticked
		e.Time = l.now
		reporter.Report(e)
	}
	if l.judge != nil {
		l.noteForJudge(x, &step.Effect{Step: *s, Before: l.stateIn(slot), Seen: seen, After: after}, slot)
		return
	}
	l.set(slot, after)
}

// lateStep returns the step of a responder that has acted after its asker had given up, and counts the exchange as half done.
func (l *ledger) lateStep(id, asker agent.ID, coins uint64) *step.Step {
	l.counts.HalfDone++
	s := &step.Step{Kind: step.Respond, TargetID: id, PeerID: asker}
	s.SetCoinsNumber(coins)
	return s
}

func (l *ledger) set(slot int32, s state.Ref) {
	if l.watch != nil && !l.protocol.Equal(l.stateIn(slot), s) {
		l.watch.Change(l.stateIn(slot), s)
	}
	l.protocol.Copy(l.stateIn(slot), s)
}

// jump notes that an agent has been found in a state to which no known transition led.
func (l *ledger) jump(slot int32, to state.Ref) {
	judged := l.judge != nil && !l.protocol.Equal(l.stateIn(slot), to)
	amidEvents := judged && l.judge.AmidEvents()
	if judged {
		l.judge.Event(l.now, trace.Overwritten, l.base.Roster().ID(slot), l.stateIn(slot), to)
	}
	l.set(slot, to)
	if judged && !amidEvents {
		l.judge.AfterEvents(l.now, l.base.Turns())
	}
}

// shown puts the state that a delayed message carries into its buffer, and ends that exchange.
func (l *ledger) shown(x *exchange, s state.Ref) {
	if buffer := x.sides[0].step.Target; l.copying[buffer] == x.number { // or else the message has been dropped
		l.protocol.Copy(step.StateAt(buffer, l.states, &l.buffers), s)
		delete(l.copying, buffer)
	}
	l.end(x, machine.Completed, false, false)
	l.forget(x)
}

// reportLost adds a lost message to the record.
func (l *ledger) reportLost(s *step.Step) {
	own := l.stateIn(s.Target)
	l.base.Reporter().Report(&step.Effect{Step: *s, Before: own, Seen: l.stateIn(s.Peer), After: own})
}

// check hashes what a transition was and what came of it.
func (l *ledger) check(s *step.Step, after state.Ref, ticked bool) uint32 {
	hash := s.Turn<<1 + uint64(s.TargetID)<<32
	if ticked {
		hash++
	}
	l.values = l.protocol.Values(l.values, after)
	for _, x := range l.values {
		hash = random.Stream(hash).Last() + uint64(x)
	}
	return uint32(random.Stream(hash).Last())
}
