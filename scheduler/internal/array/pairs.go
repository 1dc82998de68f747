package array

import (
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/cache"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// Once the states take more than cacheBytes, those of the next prefetchPairs pairs are requested
// while so many are applied. Their cache misses then overlap with each other and with that work.
const (
	cacheBytes    = 768 << 10
	prefetchPairs = 24
)

// applyPairs is the fast path of applySteps, for a plain batch of which only the ticks are wanted.
// It writes out no steps, and lets the protocol's Shortcut apply all the pairs that it can.
func (a *Agents[S]) applyPairs(batch *step.Batch) (err error) {
	pairs, firstTurn := batch.Pairs()
	i := 0
	defer func() {
		if cause := recover(); cause != nil {
			meeting := batch.Meeting(i, pairs[i])
			err = meeting.Panicked(fmt.Sprint(cause))
		}
	}()
	states, protocol, twoWay, shortcutter := a.states, a.abilities.Protocol, a.abilities.TwoWay, a.abilities.Shortcutter
	for ready := 0; i < len(pairs); {
		if i == ready {
			ready = a.prefetch(pairs, i)
		}
		if shortcutter != nil {
			i += shortcutter.Shortcut(states, pairs[i:ready])
			if i == ready {
				continue
			}
		}
		pair, coins, ticked := pairs[i], agent.NewCoins(a.coins, firstTurn+uint64(i)), false
		u, v := &states[pair.Initiator], &states[pair.Responder]
		uBefore := *u
		*u, ticked = protocol.Interact(uBefore, *v, coins)
		if ticked {
			a.note(batch.Meeting(i, pair), uBefore, *v, *u, true)
		}
		if twoWay != nil {
			vBefore := *v
			*v, ticked = twoWay.Respond(uBefore, vBefore, coins)
			if ticked {
				a.note(step.Response(batch.Meeting(i, pair)), vBefore, uBefore, *v, true)
			}
		}
		i++
	}
	return nil
}

// prefetch returns where the group of pairs that starts at i ends, and requests the states of
// the group after it. A population that fits in the cache is one group.
func (a *Agents[S]) prefetch(pairs []agent.Pair, i int) (end int) {
	size := cache.Size[S]()
	if uintptr(len(a.states))*size < cacheBytes {
		return len(pairs)
	}
	end = min(i+prefetchPairs, len(pairs))
	from := end
	if i == 0 { // nobody has requested the first group
		from = 0
	}
	cache.PrefetchPairs(cache.Address(&a.states[0]), size, pairs[from:min(end+prefetchPairs, len(pairs))])
	return end
}
