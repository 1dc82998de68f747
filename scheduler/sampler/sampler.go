// Package sampler decides who meets whom.
//
// A [Sampler] has one method, which names the next pair. The theory of population protocols
// assumes [Uniform]; the others show what happens without that assumption. A sampler with a
// pointer receiver remembers things, so each run needs its own. Package samplertest checks one.
package sampler

import (
	"errors"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// A Pair is an initiator and a responder, by slot.
type Pair = agent.Pair

// A Sampler draws the pairs of a run. One goroutine calls it.
//
// It may also be a [Starter], a [Filler], an [Ender], a [Follower], a [Watcher], an [Inspector], a [Warner] or an
// io.Closer. To be checkpointed it must be a persist.Plugin.
type Sampler interface {
	// Next returns two distinct slots below n, the number of agents present, which is at
	// least 2 and may differ from call to call. All of its randomness must come from rng.
	Next(n int, rng *random.Stream) (Pair, error)
}

var (
	// ErrIdle from Next says that nobody meets this time. Time passes as for an interaction.
	ErrIdle = errors.New("nobody can meet")
	// ErrExhausted from Next says that there are no more pairs, which ends the run.
	ErrExhausted = errors.New("no more pairs")
)

// A Starter is a sampler with work to do before the first pair.
type Starter interface {
	// Start gets the first size of the population, whose IDs are their slots.
	Start(n int, rng *random.Stream) error
}

// A Filler is a sampler with a fast path, which draws many pairs in one call. It never idles or ends.
//
// The method is used only if the sampler's own type declares it. A type that embeds another
// sampler would inherit that one's Fill, which knows nothing of the type's own Next.
type Filler interface {
	// Fill draws the same pairs as len(pairs) calls of Next, and leaves rng as they would.
	Fill(pairs []Pair, n int, rng *random.Stream)
}

// An Ender is a sampler that can tell, without drawing, whether it has run out. As with a
// [Filler], an inherited method is not used.
//
// A run whose sampler has run out ends with its last pair. So when a run pauses between two pairs,
// a sampler that is neither an Ender nor a Filler is asked for the next pair early. That changes
// nothing, with one exception: if an adversary that is set during that pause adds or removes an
// agent before the pair's time, the pair is dropped and rng is put back.
type Ender interface {
	// Exhausted reports whether Next would return [ErrExhausted].
	Exhausted() bool
}

// A Follower is a sampler that keeps track of individual agents as they come and go.
type Follower interface {
	// Joined says that an agent has taken a new last slot.
	Joined(id agent.ID, rng *random.Stream)
	// Left says that an agent has gone, and that the agent in the last slot has taken its slot.
	Left(id agent.ID, slot int)
}

// A Watcher is a sampler that looks at the agents' outputs.
type Watcher interface {
	// Look sees the present outputs of the n agents, and returns how many pairs may be drawn
	// before it must look again. Looking often slows the goroutine engine, which cannot
	// run ahead of a look.
	Look(n int, output func(slot int) float64) (pairs int)
}

// An Inspector is a [Watcher] that can also see the agents' variables.
type Inspector interface {
	// Inspect is Look with a way to get the values of a slot's variables, which are valid until that is called again.
	Inspect(n int, output func(slot int) float64, state func(slot int) []int64) (pairs int)
}

// A Warner is a sampler with something to tell the user, such as that its graph is disconnected.
type Warner interface {
	Warnings() []string
}

// either returns a and b in a random order.
func either(a, b int32, rng *random.Stream) Pair {
	if rng.Bool() {
		a, b = b, a
	}
	return Pair{Initiator: a, Responder: b}
}
