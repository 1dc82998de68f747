// Package compose runs a non-uniform protocol, one that must be told log n, in a population
// whose size changes.
//
// The wrapper runs a [Payload] beside a size counting protocol. The agents agree on one value
// of the estimate, the basis, and the payload runs with that. When the estimate has drifted
// too far from the basis they take a new one and restart the payload. Until it has finished
// again, each agent goes on showing its last answer.
//
// Kaaser and Lohmann leave such a composition open. This one has been measured, not proved.
package compose

import (
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// A Payload is a non-uniform protocol with states of type P. Its methods must be pure. Two
// agents meet in it only if they have the same logN.
type Payload[P comparable] interface {
	// Fresh returns the state of a newcomer.
	Fresh() P
	// Restart keeps an agent's input and forgets its work.
	Restart(s P, logN float64) P
	// Interact returns the initiator's next state.
	Interact(u, v P, logN float64, coins agent.Coins) P
	// Tick tells an agent that its phase clock has begun a round.
	Tick(s P, logN float64) P
	// Answer returns an index into Answers, or [Unknown] while the agent has not finished.
	Answer(s P, logN float64) int
	// Answers names the answers, up to 256, of which the first stands for [Unknown].
	Answers() []string
	Variables() []agent.Variable[P]
}

// A TwoWayPayload changes the responder too.
type TwoWayPayload[P comparable] interface {
	Payload[P]
	// Respond returns the responder's next state, given the same arguments as Interact.
	Respond(u, v P, logN float64, coins agent.Coins) P
}

// Unknown is the answer of an agent that has none.
const Unknown = 0

// A Counter is a one-way protocol that estimates log n and ticks, such as counting or steady.
type Counter[C comparable] interface {
	agent.Protocol[C]
	agent.Clock[C]
	agent.Randomizer[C]
}

// State is an agent's two protocols and what the wrapper keeps.
type State[C, P comparable] struct {
	Counter C
	Payload P
	// Basis is the log n with which the payload runs, or 0 before the agent has one.
	Basis uint16
	// Shown is the last finished answer.
	Shown uint8
}

// Options say when the payload restarts.
type Options struct {
	// Drift is by what share of the basis the estimate may differ from it, such as 0.25.
	Drift float64
	// Fixed, if positive, is used as log n whatever the estimate says. It shows what happens
	// to a payload that was built for one size.
	Fixed int
}

// New returns the composition, which is an agent.TwoWay if the payload is a [TwoWayPayload].
// Its output is the index of the shown answer, and its classes are the answers.
func New[C, P comparable](counter Counter[C], payload Payload[P], options Options) agent.Protocol[State[C, P]] {
	w := &wrapper[C, P]{counter, payload, options}
	if both, ok := payload.(TwoWayPayload[P]); ok {
		return twoWay[C, P]{w, both}
	}
	return w
}

type wrapper[C, P comparable] struct {
	counter Counter[C]
	payload Payload[P]
	options Options
}

func (w *wrapper[C, P]) Interact(u, v State[C, P], coins agent.Coins) (next State[C, P], ticked bool) {
	if own := coins.Split(); u.Basis == v.Basis && u.Basis > 0 {
		u.Payload = w.payload.Interact(u.Payload, v.Payload, float64(u.Basis), own)
	}
	u.Counter, ticked = w.counter.Interact(u.Counter, v.Counter, coins.Split())
	basis := uint16(w.options.Fixed)
	if w.options.Fixed <= 0 {
		basis = w.options.basis(w.counter.Output(u.Counter), u.Basis, v.Basis)
	}
	if basis != u.Basis {
		u.Basis, u.Payload = basis, w.payload.Restart(u.Payload, float64(basis))
	}
	if ticked && u.Basis > 0 {
		u.Payload = w.payload.Tick(u.Payload, float64(u.Basis))
	}
	if u.Shown == Unknown {
		u.Shown = v.Shown
	}
	u.Shown = show(u.Shown, w.payload.Answer(u.Payload, float64(u.Basis)), u.Basis)
	return u, ticked
}

// basis returns the larger of two agents' bases that fits the initiator's estimate, so that they come
// to agree. If neither fits, it is the estimate itself.
func (o Options) basis(estimate float64, u, v uint16) uint16 {
	for _, basis := range [...]uint16{max(u, v), min(u, v)} {
		if basis > 0 && math.Abs(estimate-float64(basis)) <= max(1, o.Drift*float64(basis)) {
			return basis
		}
	}
	return uint16(math.Ceil(estimate))
}

// show returns what an agent shows next: the payload's answer if it has one, or else what it showed before.
func show(shown uint8, answer int, basis uint16) uint8 {
	if answer != Unknown && basis > 0 {
		return uint8(answer)
	}
	return shown
}

func (w *wrapper[C, P]) Fresh() State[C, P] {
	return State[C, P]{Counter: w.counter.Fresh(), Payload: w.payload.Fresh()}
}

// Arbitrary draws the counter, the basis and the shown answer, and the payload if it can.
func (w *wrapper[C, P]) Arbitrary(limit int, rng *random.Stream) State[C, P] {
	s := State[C, P]{
		Counter: w.counter.Arbitrary(limit, rng), Payload: w.payload.Fresh(),
		Basis: uint16(1 + rng.IntN(min(limit, math.MaxUint16))), Shown: uint8(rng.IntN(len(w.Classes()))),
	}
	if r, ok := w.payload.(agent.Randomizer[P]); ok {
		s.Payload = r.Arbitrary(limit, rng)
	}
	return s
}

func (w *wrapper[C, P]) Output(s State[C, P]) float64 { return float64(s.Shown) }
func (w *wrapper[C, P]) Classes() []string            { return w.payload.Answers() }
func (w *wrapper[C, P]) Class(s State[C, P]) int      { return int(s.Shown) }
func (w *wrapper[C, P]) Round(s State[C, P]) float64  { return w.counter.Round(s.Counter) }

func (w *wrapper[C, P]) Hand(s State[C, P]) (agent.Phase, float64) { return w.counter.Hand(s.Counter) }

func (w *wrapper[C, P]) Variables() []agent.Variable[State[C, P]] {
	all := append(agent.Nested("", func(s *State[C, P]) *P { return &s.Payload }, w.payload.Variables()),
		agent.Int("basis", func(s *State[C, P]) *uint16 { return &s.Basis }),
		agent.Int("shown", func(s *State[C, P]) *uint8 { return &s.Shown }),
	)
	return append(all, agent.Nested("counter.", func(s *State[C, P]) *C { return &s.Counter }, w.counter.Variables())...)
}

type twoWay[C, P comparable] struct {
	*wrapper[C, P]
	both TwoWayPayload[P]
}

func (w twoWay[C, P]) Respond(u, v State[C, P], coins agent.Coins) (State[C, P], bool) {
	if u.Basis == v.Basis && u.Basis > 0 {
		v.Payload = w.both.Respond(u.Payload, v.Payload, float64(u.Basis), coins.Split())
	}
	v.Shown = show(v.Shown, w.payload.Answer(v.Payload, float64(v.Basis)), v.Basis)
	return v, false
}
