package agent

import "github.com/popemu/popemu/agent/random"

// This file lists what a protocol may offer beyond [Protocol]. None of it changes a run's
// course: each ability unlocks a measurement, a start or more speed.

// An Estimator is a protocol whose output tracks log2 n.
type Estimator interface {
	// Band says where the output of a settled population lies.
	Band() Band
}

// A Band is the outputs from log2 n + Low to log2 n + High.
type Band struct {
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// A Phase is one of the three parts of a phase clock's face.
type Phase uint8

// The phases, in the order in which an agent goes through them.
const (
	Exchange Phase = iota
	Hold
	Reset
)

// A Clock is a protocol that ticks.
type Clock[S comparable] interface {
	// Hand returns an agent's phase, and how far through that phase it is, from 0 to 1.
	Hand(s S) (Phase, float64)
	// Round returns roughly how many units of time lie between two ticks of a population
	// in this state. A clock that is silent for several rounds has stalled.
	Round(s S) float64
}

// A Classifier is a protocol whose states fall into a few named classes, which are counted
// at every snapshot.
type Classifier[S comparable] interface {
	Classes() []string
	// Class returns an index into Classes.
	Class(s S) int
}

// A Silencer is a protocol that can fall silent, so that no interaction changes anything. A
// variant that embeds one and replaces its transition must replace Enabled too.
type Silencer[S comparable] interface {
	// Enabled reports whether some coins make the interaction of u and v change a state.
	Enabled(u, v S) bool
}

// A Randomizer is a protocol that can draw an arbitrary state, for random starts and corruption.
type Randomizer[S comparable] interface {
	// Arbitrary draws every variable at random. Size estimates are drawn from 1 to limit.
	Arbitrary(limit int, rng *random.Stream) S
}

// A Sourcer is a protocol in which some agents can be sources, as in an epidemic.
type Sourcer[S comparable] interface {
	Source() S
}

// A Presetter is a protocol whose agents can be started with a size estimate.
type Presetter[S comparable] interface {
	Estimating(estimate int) S
}

// A Finite protocol is a [Classifier] whose agents can be started in a class.
type Finite[S comparable] interface {
	Classifier[S]
	// Member returns a state of the class with that index.
	Member(class int) S
}

// A Starter is a protocol with a first configuration of its own. Scenarios begin in that unless
// they name another start.
type Starter[S comparable] interface {
	// Start returns the state of agent number index among n.
	Start(index, n int, rng *random.Stream) S
}

// A Finisher is a protocol with a stop condition of its own.
type Finisher interface {
	// Done gets the number of agents with each output, of which there is at least one. It must
	// neither change the map nor depend on its order.
	Done(counts map[float64]int) bool
}

// A Selective protocol has the methods of some abilities that it may lack, as an interpreter does.
type Selective interface {
	// Has is asked about Respond, Band, Round, Class, Member, Enabled, Arbitrary, Source, Estimating,
	// Start and Done.
	Has(method string) bool
}

// A Shortcutter is a protocol with a fast path for the array engine.
//
// The method is used only if the protocol's own type declares it. A variant that embeds another
// protocol would inherit that one's fast path, which knows nothing of the variant's transition.
type Shortcutter[S comparable] interface {
	// Shortcut applies pairs to states in order, exactly as the transition would, and returns
	// how many it applied. It must stop at a pair that needs coins or ticks, and may stop at any. A
	// responder may be a state that a delayed message has brought, and then it comes after those of the agents.
	Shortcut(states []S, pairs []Pair) int
}

// A Prefetcher is a [Shortcutter] that asks the processor for the states of coming pairs itself. The
// array engine does that for any other protocol, and so gives it only a few pairs at a time.
type Prefetcher[S comparable] interface {
	Shortcutter[S]
	Prefetches()
}

// An Updater is a protocol with a fast path for any interaction, which copies no state. As with a
// [Shortcutter], an inherited method is not used.
type Updater[S comparable] interface {
	// Update gives both agents their next states, in place, and reports which of them tick.
	Update(u, v *S, coins Coins) (uTicked, vTicked bool)
}

// A Lister is a protocol that can list what its coins may bring, so that the counts engine can apply a
// random transition to many pairs at once. As with a [Shortcutter], an inherited method is not used.
type Lister[S comparable] interface {
	// Outcomes is asked about pairs that use coins. None of them ticks, and with the chance that is left nothing changes.
	Outcomes(u, v S) []Outcome[S]
}

// An Outcome is what becomes of a pair with some chance.
type Outcome[S comparable] struct {
	Initiator, Responder S
	Chance               float64
}

// A Surveyor is a protocol with a fast path for snapshots. As with a [Shortcutter], an inherited
// method is not used.
type Surveyor[S comparable] interface {
	// Survey splits states into groups that agree in output and class, and calls group with a
	// state like those in each and its size. It returns the bitwise OR of all the states, or any
	// other whose variables have as many bits.
	Survey(states []S, group func(like S, count int)) (union S)
}
