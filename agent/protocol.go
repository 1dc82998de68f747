package agent

import "github.com/popemu/popemu/agent/random"

// A Protocol is a population protocol with states of type S.
//
// S is a plain value with no pointers, so that no agent sees another's memory. The methods
// must be pure, because many goroutines call them at once.
type Protocol[S comparable] interface {
	// Fresh returns the state of an agent that has just joined.
	Fresh() S
	// Interact returns the next state of the initiator u after it has read the responder v,
	// and whether its phase clock ticked.
	Interact(u, v S, coins Coins) (next S, ticked bool)
	// Output returns what an agent in this state reports. It must be finite.
	Output(s S) float64
	// Variables lists the parts of a state. Digests, checkpoints, records and histograms
	// are all made from them, so together they must cover S.
	Variables() []Variable[S]
}

// TwoWay is a protocol that changes the responder too.
type TwoWay[S comparable] interface {
	Protocol[S]
	// Respond returns the next state of the responder v. It gets the same states and the
	// same coins as Interact does, so both agents can work out one joint outcome.
	Respond(u, v S, coins Coins) (next S, ticked bool)
}

// A Start sets up the first configuration. The states are all fresh when it is called.
type Start[S comparable] func(states []S, rng *random.Stream) error

// An ID names an agent for a whole run. The first n agents are 0 to n−1, and each newcomer
// takes the next number.
type ID uint64

// A Pair is one interaction. It names two distinct agents by slot: the agents present always
// fill the slots 0 to n−1, and when one leaves, the agent in the last slot takes its place.
type Pair struct{ Initiator, Responder int32 }
