package search

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/turns"
)

// maxChanges is the most changes of agents that a [Recorder] keeps. Shrinking takes time by their square.
const maxChanges = 3000

// maxInteractions is the most interactions that it follows, those that change nothing included.
const maxInteractions = 1000 * maxChanges

// ErrNoSchedule marks the error of a run that cannot be turned into a schedule.
var ErrNoSchedule = errors.New("the run cannot be turned into a schedule")

// A Recorder turns a run of any engine that has records, or the replay of a history, into a schedule. Its
// methods OnRecord and OnChange are for the run's config.
type Recorder struct {
	// events has what has changed an agent, in order. A position is the number of those before a moment.
	events []event
	// pasts has the positions of each agent's events.
	pasts map[agent.ID][]int
	// An interaction that a fault doubles has several exchanges. latest has the last of each, and copies counts them.
	latest map[uint64]*exchange
	copies map[uint64]uint8
	all    []*exchange
	// isFull says that there were more changes than it keeps.
	isFull bool
}

// An event is a change of one agent. Its kind is empty for a step of an exchange.
type event struct {
	kind  scheduler.ChangeKind
	agent agent.ID
	after adversary.Values
}

type exchange struct {
	agents [2]agent.ID // by role
	coins  uint64
	// The rest is by role too. A half that was not taken has seen nothing.
	seen    [2]adversary.Values
	at      [2]int
	changes bool
}

// OnRecord takes a step of an exchange.
func (r *Recorder) OnRecord(record scheduler.Record) {
	if record.Lost || !r.hasRoom() {
		return
	}
	x := r.latest[record.Interaction]
	if x == nil || x.seen[record.Role] != nil {
		x = &exchange{coins: (&step.Step{Turn: record.Interaction, Duplicate: r.copies[record.Interaction]}).CoinsNumber()}
		r.latest[record.Interaction] = x
		r.copies[record.Interaction]++
	}
	x.agents[record.Role], x.agents[1-record.Role] = record.Agent, record.Peer
	x.seen[record.Role], x.at[record.Role] = append(adversary.Values{}, record.Seen...), len(r.events)
	if slices.Equal(record.Before, record.After) {
		return
	}
	if !x.changes {
		x.changes, r.all = true, append(r.all, x)
	}
	r.add(event{agent: record.Agent, after: slices.Clone(record.After)})
}

// OnChange takes an act of an adversary.
func (r *Recorder) OnChange(c scheduler.Change) {
	if r.hasRoom() {
		r.add(event{kind: c.Kind, agent: c.Agent, after: slices.Clone(c.State)})
	}
}

func (r *Recorder) hasRoom() bool {
	if r.latest == nil {
		r.pasts, r.latest, r.copies = map[agent.ID][]int{}, map[uint64]*exchange{}, map[uint64]uint8{}
	}
	r.isFull = r.isFull || len(r.events) >= maxChanges || len(r.latest) >= maxInteractions
	return !r.isFull
}

func (r *Recorder) add(e event) {
	r.pasts[e.agent], r.events = append(r.pasts[e.agent], len(r.events)), append(r.events, e)
}

// lastHad returns the last position, up to a given one, at which an agent had a state.
func (r *Recorder) lastHad(id agent.ID, values adversary.Values, position int) int {
	for _, at := range slices.Backward(r.pasts[id]) {
		switch e := &r.events[at]; {
		case at >= position:
		case e.kind != scheduler.Left && slices.Equal(e.after, values):
			return position
		default:
			position = at
		}
	}
	return position
}

// Counterexample returns the recorded run as one, not yet shrunk. The subject's Config must have the agents and the seed
// of that run, and condition is the one that it broke. Exchanges that changed nothing are left out.
func (r *Recorder) Counterexample(ctx context.Context, s *Subject, condition string) (*Counterexample, error) {
	if r.isFull {
		return nil, fmt.Errorf("%w: its agents changed more than %d times, or met more than %d: try fewer agents", ErrNoSchedule, maxChanges, maxInteractions)
	}
	c := &Counterexample{Agents: s.Config.Agents, Seed: s.Config.Seed}
	sim, err := s.New(s.config(c.Agents, c.Seed, &delivery.Schedule{}))
	if err != nil {
		return nil, err
	}
	// The messages at a position come before the one that brings its event about.
	before, at := make([][]delivery.Step, len(r.events)+1), make([][]delivery.Step, len(r.events)+1)
	for i, x := range r.all {
		r.place(x, uint64(i+1), c.Seed, !s.Config.Async.NoHandshake, before, at)
	}
	for position := range before {
		c.Steps = append(c.Steps, slices.Concat(before[position], at[position], r.churnAt(position, sim))...)
	}
	if err := sim.Close(); err != nil {
		return nil, err
	}
	if c.Violation, err = s.Replay(ctx, c); err != nil {
		return nil, err
	}
	if c.Violation == nil || c.Violation.Condition != condition {
		return nil, fmt.Errorf("%w: its pairs, messages and churn alone do not break %s. A schedule has no stuck agents, "+
			"no delayed two-way interactions, and no reads of a state before that was announced", ErrNoSchedule, condition)
	}
	return c, nil
}

// place adds the steps of an exchange. Each message leaves at the last moment at which its sender had the state in it.
func (r *Recorder) place(x *exchange, number, seed uint64, handshake bool, before, at [][]delivery.Step) {
	message := func(a delivery.Action, k delivery.Kind) delivery.Step {
		return delivery.Step{Action: a, Exchange: number, Kind: k}
	}
	meet := delivery.Step{Action: delivery.Meet, Exchange: number, Agent: x.agents[0], Peer: x.agents[1], Coins: uint64(turns.Coins(seed).Skip(x.coins))}
	request, answer := message(delivery.Deliver, delivery.Request), message(delivery.Deliver, delivery.Answer)
	switch initiates, responds := x.seen[agent.Initiator] != nil, x.seen[agent.Responder] != nil; {
	case !responds:
		asked := r.lastHad(x.agents[1], x.seen[0], x.at[0])
		before[asked], at[x.at[0]] = append(before[asked], meet, request), append(at[x.at[0]], answer)
	case handshake:
		at[x.at[1]] = append(at[x.at[1]], meet, request, answer, message(delivery.Deliver, delivery.Commit), message(delivery.Deliver, delivery.Done))
	default:
		answered := x.at[0]
		if !initiates {
			answer, answered = message(delivery.Lose, delivery.Answer), x.at[1]
		}
		asked := min(answered, x.at[1])
		began := r.lastHad(x.agents[0], x.seen[1], asked)
		before[began], at[asked] = append(before[began], meet), append(at[asked], request)
		at[answered] = append(at[answered], answer)
		if !initiates {
			at[answered] = append(at[answered], delivery.Step{Action: delivery.Timeout, Exchange: number, Agent: x.agents[0]})
		}
	}
}

// churnAt returns the steps of the event at a position, if that is an adversary's.
func (r *Recorder) churnAt(position int, sim *scheduler.Simulation) []delivery.Step {
	if position == len(r.events) || r.events[position].kind == "" {
		return nil
	}
	e := &r.events[position]
	step := func(a delivery.Action) delivery.Step { return delivery.Step{Action: a, Agent: e.agent} }
	set := delivery.Step{Action: delivery.Set, Agent: e.agent, State: sim.FormatState(e.after)}
	switch past := r.pasts[e.agent]; e.kind {
	case scheduler.Left:
		return []delivery.Step{step(delivery.Leave)}
	case scheduler.Overwritten:
		return []delivery.Step{set}
	case scheduler.Rejoined:
		if i := slices.Index(past, position); i > 0 && slices.Equal(r.events[past[i-1]].after, e.after) {
			return []delivery.Step{step(delivery.Rejoin)}
		}
		return []delivery.Step{step(delivery.Join), set} // without its old state it is as good as new
	default:
		return []delivery.Step{step(delivery.Join)}
	}
}
