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

// panicIn returns the error for a panic in pair number i, or nil if there was none.
func panicIn(batch *step.Batch, i int, cause any) error {
	if cause == nil {
		return nil
	}
	failed := batch.Step(batch.Meeting(i, batch.Pairs()[i]), step.Initiate)
	return failed.Panicked(fmt.Sprint(cause))
}

func (a *Agents) noteTicks(batch *step.Batch, i int, initiator, responder bool) {
	if initiator {
		a.noteTick(batch, i, step.Initiate)
	}
	if responder {
		a.noteTick(batch, i, step.Respond)
	}
}

// noteTick notes the tick of a step of pair number i.
func (a *Agents) noteTick(batch *step.Batch, i int, kind step.Kind) {
	e := a.journal.Add()
	batch.Write(&e.Step, batch.Meeting(i, batch.Pairs()[i]), kind)
	e.Ticked = true
}

// prefetch requests the agents' states for so many pairs, from an index on.
func (a *Agents) prefetch(pairs []agent.Pair, from, count int) {
	a.states.Prefetch(processor.Stretch(pairs, from, count))
}

func (a *Agents) fitsInCache() bool {
	return uintptr(a.states.Len()+a.buffers.Len())*a.protocol.Size < cacheBytes
}
