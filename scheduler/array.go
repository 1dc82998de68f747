package scheduler

import (
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/cache"
)

// Once the states take more than cached bytes, those of the next warmPairs pairs are requested
// while so many are applied, so that their cache misses overlap with each other and with that work.
const (
	cached    = 768 << 10
	warmPairs = 24
)

// arrayEngine applies steps to a slice, one by one. It is the definition of what a run does,
// and the goroutine engine is tested against it.
type arrayEngine[S comparable] struct {
	protocol agent.Protocol[S]
	twoWay   agent.TwoWay[S]      // nil for a one-way protocol
	fast     agent.Shortcutter[S] // nil if the protocol has no fast path
	coins    random.Stream
	journal  *journal[S]
	agents   []S
	mail     []S
}

func (e *arrayEngine[S]) submit(steps []step) (err error) {
	var st *step
	defer func() {
		if cause := recover(); cause != nil {
			err = st.panicked(fmt.Sprint(cause))
		}
	}()
	var before, seen S
	for i := range steps {
		if st = &steps[i]; i > 0 && steps[i-1].joint {
			seen = before
		} else {
			seen = *at(st.peer, e.agents, &e.mail)
		}
		actor, ticked := at(st.actor, e.agents, &e.mail), false
		before = *actor
		switch st.verb {
		case initiate:
			*actor, ticked = e.protocol.Interact(before, seen, st.coins(e.coins))
		case respond:
			*actor, ticked = e.twoWay.Respond(seen, before, st.coins(e.coins))
		case capture:
			*actor = seen
			continue
		case skip:
		}
		if ticked || e.journal.everything {
			e.journal.effects = append(e.journal.effects, effect[S]{*st, before, seen, *actor, ticked})
		}
	}
	return nil
}

// meet applies pairs without the detour through steps, which is all that a run needs while
// the network is perfect and nobody looks at single interactions. The first pair is interaction
// number turn. It calls tick with a pair's index and the slot that ticked, and if the protocol
// panics it returns the index of the pair and the cause.
func (e *arrayEngine[S]) meet(pairs []agent.Pair, turn uint64, tick func(index int, slot int32)) (i int, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	agents := e.agents
	size, warm := cache.Size[S](), 0 // the pairs before warm are ready to be applied
	if uintptr(len(agents))*size < cached {
		warm = len(pairs)
	}
	for i < len(pairs) {
		if i == warm {
			warm = min(i+warmPairs, len(pairs))
			from := warm
			if i == 0 {
				from = 0
			}
			cache.PrefetchPairs(cache.Address(&agents[0]), size, pairs[from:min(warm+warmPairs, len(pairs))])
		}
		if e.fast != nil {
			if i += e.fast.Shortcut(agents, pairs[i:warm]); i == warm {
				continue
			}
		}
		pair, coins, ticked := pairs[i], agent.NewCoins(e.coins, turn+uint64(i)), false
		u := agents[pair.Initiator]
		if agents[pair.Initiator], ticked = e.protocol.Interact(u, agents[pair.Responder], coins); ticked {
			tick(i, pair.Initiator)
		}
		if e.twoWay != nil {
			if agents[pair.Responder], ticked = e.twoWay.Respond(u, agents[pair.Responder], coins); ticked {
				tick(i, pair.Responder)
			}
		}
		i++
	}
	return i, nil
}

func (e *arrayEngine[S]) join(state S) { e.agents = append(e.agents, state) }

func (e *arrayEngine[S]) leave(slot int) {
	last := len(e.agents) - 1
	e.agents[slot] = e.agents[last]
	e.agents = e.agents[:last]
}

func (e *arrayEngine[S]) settle() error         { return nil }
func (e *arrayEngine[S]) state(slot int) S      { return e.agents[slot] }
func (e *arrayEngine[S]) set(slot int, state S) { e.agents[slot] = state }
func (e *arrayEngine[S]) states() []S           { return e.agents }
func (e *arrayEngine[S]) mailbag() *[]S         { return &e.mail }
func (e *arrayEngine[S]) close()                {}
