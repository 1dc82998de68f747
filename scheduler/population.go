package scheduler

import (
	"encoding/gob"
	"fmt"
	"io"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/observe"
)

// A population is all that depends on the type of the states. It keeps that type parameter out
// of the rest of the scheduler, and out of its callers.
type population interface {
	// direct reports whether meet may be used in place of submit.
	direct() bool
	meet(pairs []agent.Pair, turn uint64, tick func(index int, slot int32)) (int, error)
	submit(steps []step) error
	submitUntil(steps []step, cut bool) (lastTurn uint64, err error)
	settle() error
	join(state adversary.Values)
	leave(slot int)
	close()

	// The remaining methods need a settled population.
	stopped() bool
	output(slot int) float64
	values(slot int) adversary.Values
	set(slot int, state adversary.Values)
	survey(into *observe.Snapshot) error
	histogram(variable string) (observe.Histogram, bool)
	dial(sectors int) []int
	digest(w io.Writer)
	save(enc *gob.Encoder) error
	restorable() error
}

// A Record is what one agent did in one interaction.
type Record struct {
	// Time is when the agent acted, which for a delayed message is after it was sent.
	Time        parallel.Time
	Interaction uint64
	Agent, Peer agent.ID
	// Role is agent.Initiator or, in a two-way protocol, agent.Responder.
	Role agent.Role
	// Seen is the peer's state as the agent saw it. The three are valid only during the call.
	Before, Seen, After adversary.Values
	Ticked              bool
	// Lost says that the message never arrived.
	Lost bool
}

type typed[S comparable] struct {
	protocol  agent.Protocol[S]
	twoWay    agent.TwoWay[S]
	variables []agent.Variable[S]
	config    *Config
	tick      func(observe.Tick)
	engine    engine[S]
	array     *arrayEngine[S] // the same engine, if it is that one
	journal   journal[S]
	watch     watch[S] // nil without a stop condition
	record    Record
	scratch   S
	counts    map[float64]int
}

func newTyped[S comparable](p agent.Protocol[S], config *Config, tick func(observe.Tick)) (*typed[S], error) {
	t := &typed[S]{protocol: p, variables: p.Variables(), config: config, tick: tick, counts: map[float64]int{}}
	t.twoWay, _ = p.(agent.TwoWay[S])
	t.journal.everything = config.OnRecord != nil || config.Until != ""
	var err error
	t.watch, err = newWatch(p, config)
	return t, err
}

// open starts the engine, which takes over the slice.
func (t *typed[S]) open(states []S) {
	for i := 0; t.watch != nil && i < len(states); i++ {
		t.watch.add(states[i], 1)
	}
	coins := random.New(t.config.Seed, "coins")
	if t.config.Engine == Goroutine {
		t.engine = newGoroutineEngine(t.protocol, states, coins, &t.journal)
		return
	}
	t.array = &arrayEngine[S]{protocol: t.protocol, twoWay: t.twoWay, coins: coins, journal: &t.journal, agents: states}
	t.array.fast, _ = t.protocol.(agent.Shortcutter[S])
	t.engine = t.array
}

func (t *typed[S]) close() {
	if t.engine != nil {
		t.engine.close()
	}
}

func (t *typed[S]) direct() bool { return t.array != nil && !t.journal.everything }

func (t *typed[S]) meet(pairs []agent.Pair, turn uint64, tick func(int, int32)) (int, error) {
	return t.array.meet(pairs, turn, tick)
}

func (t *typed[S]) submit(steps []step) error {
	if t.watch != nil { // the watch must never lag behind a join or a leave
		_, err := t.submitUntil(steps, false)
		return err
	}
	if err := t.engine.submit(steps); err != nil {
		return err
	}
	t.publish(false)
	return nil
}

func (t *typed[S]) settle() error {
	if err := t.engine.settle(); err != nil {
		return err
	}
	t.publish(false)
	return nil
}

// submitUntil applies steps at once. If cut is set and the stop condition holds after one of
// the interactions, it undoes those that follow and returns that one's number.
func (t *typed[S]) submitUntil(steps []step, cut bool) (uint64, error) {
	if err := t.engine.submit(steps); err != nil {
		return 0, err
	}
	if err := t.engine.settle(); err != nil {
		return 0, err
	}
	all := t.journal.effects
	kept := t.publish(cut)
	if !cut || kept == 0 || !t.stopped() {
		return 0, nil
	}
	// A perfect network has no captures, so each step has the effect with its index.
	for i := len(all) - 1; i >= kept; i-- {
		if all[i].after != all[i].before {
			t.engine.set(int(steps[i].actor), all[i].before)
		}
	}
	return all[kept-1].turn, nil
}

// publish empties the journal into the callbacks and the watch, and returns how many effects
// it took. If cut is set it takes none after the stop condition holds.
func (t *typed[S]) publish(cut bool) int {
	effects := t.journal.effects
	t.journal.effects = effects[:0]
	changed := false
	for i := range effects {
		e := &effects[i]
		if e.ticked {
			t.tick(observe.Tick{Time: e.at, Interaction: e.turn, Agent: e.actorID})
		}
		if t.config.OnRecord != nil {
			t.report(e)
		}
		if t.watch != nil && e.after != e.before {
			t.watch.add(e.before, -1)
			t.watch.add(e.after, 1)
			changed = true
		}
		if cut && changed && !e.joint {
			if changed = false; t.watch.holds() {
				return i + 1
			}
		}
	}
	return len(effects)
}

func (t *typed[S]) report(e *effect[S]) {
	r := &t.record
	*r = Record{
		Time: e.at, Interaction: e.turn, Agent: e.actorID, Peer: e.peerID, Ticked: e.ticked, Lost: e.verb == skip,
		Before: t.flatten(r.Before[:0], e.before), Seen: t.flatten(r.Seen[:0], e.seen), After: t.flatten(r.After[:0], e.after),
	}
	if e.verb == respond {
		r.Role = agent.Responder
	}
	t.config.OnRecord(*r)
}

func (t *typed[S]) stopped() bool { return t.watch != nil && t.watch.holds() }

func (t *typed[S]) join(values adversary.Values) {
	state := t.protocol.Fresh()
	if values != nil {
		state = t.assemble(values)
	}
	if t.watch != nil {
		t.watch.add(state, 1)
	}
	t.engine.join(state)
}

func (t *typed[S]) leave(slot int) {
	if t.watch != nil {
		t.watch.add(t.engine.state(slot), -1)
	}
	t.engine.leave(slot)
}

func (t *typed[S]) set(slot int, values adversary.Values) {
	state := t.assemble(values)
	if t.watch != nil {
		t.watch.add(t.engine.state(slot), -1)
		t.watch.add(state, 1)
	}
	t.engine.set(slot, state)
}

func (t *typed[S]) output(slot int) float64 { return t.protocol.Output(t.engine.state(slot)) }

func (t *typed[S]) values(slot int) adversary.Values {
	return t.flatten(make(adversary.Values, 0, len(t.variables)), t.engine.state(slot))
}

func (t *typed[S]) flatten(into adversary.Values, state S) adversary.Values {
	t.scratch = state
	for _, v := range t.variables {
		into = append(into, v.Get(&t.scratch))
	}
	return into
}

func (t *typed[S]) assemble(values adversary.Values) S {
	if len(values) != len(t.variables) {
		panic(fmt.Sprintf("a state has %d variables, but %d values were given", len(t.variables), len(values)))
	}
	t.scratch = *new(S)
	for i, v := range t.variables {
		v.Set(&t.scratch, values[i])
	}
	return t.scratch
}
