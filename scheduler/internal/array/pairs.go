package array

import (
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// Once the states take more than cacheBytes, those of prefetchPairs later pairs are requested
// while so many are applied. Their cache misses then overlap with each other and with that work.
const (
	cacheBytes    = 2 << 20
	prefetchPairs = 32
)

// applyPairs is the fast path of applySteps, for a plain batch of which only the ticks are wanted.
// It writes out no steps, and lets the protocol's Shortcut apply all the pairs that it can.
func (a *Agents[S]) applyPairs(batch *step.Batch) (err error) {
	pairs := batch.Pairs()
	i := 0
	defer func() {
		if cause := recover(); cause != nil {
			failed := batch.Step(batch.Meeting(i, pairs[i]), step.Initiate)
			err = failed.Panicked(fmt.Sprint(cause))
		}
	}()
	states, protocol, twoWay := a.states, a.abilities.Protocol, a.abilities.TwoWay
	shortcutter, updater := a.abilities.Shortcutter, a.abilities.Updater
	ready := len(pairs) // at this index, more states are requested
	if !a.fitsInCache() {
		a.prefetch(pairs, 0, processor.PrefetchDistance)
		if _, itself := shortcutter.(agent.Prefetcher[S]); !itself {
			ready = 0
		}
	}
	for i < len(pairs) {
		if i == ready {
			ready = min(i+prefetchPairs, len(pairs))
			a.prefetch(pairs, i+processor.PrefetchDistance, prefetchPairs)
		}
		if shortcutter != nil {
			i += shortcutter.Shortcut(states, pairs[i:ready])
			if i == ready {
				continue
			}
		}
		pair, coins := pairs[i], agent.NewCoins(a.coins, batch.Turn(i))
		u, v := &states[pair.Initiator], &states[pair.Responder]
		var uTicked, vTicked bool
		switch {
		case updater != nil:
			uTicked, vTicked = updater.Update(u, v, coins)
		case twoWay != nil:
			uBefore := *u
			*u, uTicked = protocol.Interact(uBefore, *v, coins)
			*v, vTicked = twoWay.Respond(uBefore, *v, coins)
		default:
			*u, uTicked = protocol.Interact(*u, *v, coins)
		}
		if uTicked {
			a.noteTick(batch, i, step.Initiate)
		}
		if vTicked {
			a.noteTick(batch, i, step.Respond)
		}
		i++
	}
	return nil
}

// noteTick notes the tick of a step of pair number i.
func (a *Agents[S]) noteTick(batch *step.Batch, i int, kind step.Kind) {
	e := a.journal.Add()
	batch.Write(&e.Step, batch.Meeting(i, batch.Pairs()[i]), kind)
	e.Ticked = true
}

// prefetch requests the agents' states for so many pairs, from an index on.
func (a *Agents[S]) prefetch(pairs []agent.Pair, from, count int) {
	processor.PrefetchPairs(a.states, processor.Stretch(pairs, from, count), processor.Size[S]())
}

func (a *Agents[S]) fitsInCache() bool {
	return uintptr(len(a.states)+len(a.buffers))*processor.Size[S]() < cacheBytes
}
