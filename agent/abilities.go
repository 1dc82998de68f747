package agent

import "github.com/popemu/popemu/agent/random"

// This file has the optional methods that say what a protocol means. Each unlocks a measurement, a start
// or a stop condition. Those that only make it faster are in speed.go.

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

// A Selective protocol decides at run time which of its optional methods count. An interpreter, for
// example, has them all, but can answer only those that its script defines.
type Selective interface {
	// Has is asked about Respond, Band, Round, Class, Member, Enabled, Arbitrary, Source, Estimating,
	// Start and Done.
	Has(method string) bool
}
