package agent

// This file has the optional methods that only make a protocol faster.

// A Shortcutter is a protocol with a fast path for the array engine.
//
// The method is used only if the protocol's own type declares it. A variant that embeds another
// protocol would inherit that one's fast path, which knows nothing of the variant's transition.
type Shortcutter[S comparable] interface {
	// Shortcut applies pairs to states in order, exactly as the transition would, and returns
	// how many it applied. It must stop at a pair that needs coins or ticks, and may stop at any.
	//
	// With delays, states also holds what the messages carry, after the agents' own states. A pair's
	// responder may be one of those.
	Shortcut(states []S, pairs []Pair) int
}

// A Prefetcher is a [Shortcutter] that prefetches the states of coming pairs from memory itself. The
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

// A Lister is a protocol that can list the outcomes of a random transition, so that the counts engine can apply
// it to many pairs at once. As with a [Shortcutter], an inherited method is not used.
type Lister[S comparable] interface {
	// Outcomes is asked about pairs that use coins. No outcome may tick. If the chances add up to less
	// than 1, the rest is the chance that nothing changes.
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
	// Survey splits states into groups that agree in output and class, and calls group with
	// one state of each and its size. It returns the bitwise OR of all the states, from which a snapshot
	// reads how many bits each variable needs. Any state that needs as many bits will do.
	Survey(states []S, group func(like S, count int)) (union S)
}
