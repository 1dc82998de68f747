package counts

import (
	"math"

	"github.com/popemu/popemu/scheduler/internal/draw"
)

// These are rough costs in nanoseconds. They choose among exact methods, so they decide what a
// seed gives, and must not change.
const (
	costOfTurn       = 50
	costOfEvent      = 40 // of skip, besides its active pairs
	costOfActivePair = 2
	costOfStatePair  = 130 // in a batch, with its share of the collisions
)

const (
	// maxWeighed is the most occupied states among which active pairs are looked for.
	maxWeighed = 64
	// stepLength is the most turns or events that are run singly before the method is chosen anew.
	stepLength = 4096
)

// alwaysBatch is for tests, whose populations are too small for batches to be chosen. It makes them
// as long as they can be, so that most of their turns are collisions.
var alwaysBatch = false

// step runs some turns, from one to so many, by the method that seems the quickest. It returns how many.
// The stop condition can hold only after the last, or after a replacement that follows it and ends the run.
func (e *Engine) step(turns int) int {
	n, q := float64(e.agents.total), float64(len(e.occupied))
	changes := (min(e.distance, math.MaxInt-1) + 1) / 2 // a turn changes two agents at most
	length := min(turns, changes, e.agents.total/2, int(q*math.Sqrt(n)*0.75)+1)
	batchCost, skipCost := costOfStatePair*q*q/float64(length), math.Inf(1)
	if e.rate() > 0 && e.setup.Until != nil { // any number of agents may be replaced within a batch
		batchCost = math.Inf(1)
	} else if alwaysBatch {
		batchCost, length = 0, min(turns, changes, e.agents.total/2)
	}
	if len(e.occupied) <= maxWeighed {
		e.findActivePairs()
		events := e.weigh(e.active) / (n * (n - 1))
		skipCost = float64(events*float64(costOfEvent+costOfActivePair*len(e.active))) + float64(e.rate()*(2*costOfTurn+10*q*q))
	}
	least := min(batchCost, skipCost, costOfTurn)
	if e.weighingPays(least, turns, changes) {
		return e.skip(e.changing, turns, min(changes, stepLength))
	}
	switch least {
	case batchCost:
		e.batch(length)
		return length
	case skipCost:
		return e.skip(e.active, turns, min(changes, stepLength))
	}
	done := e.oneByOne(min(turns, max(stepLength, e.table.states.Len())), changes)
	if len(e.occupied) > maxWeighed {
		e.crowdedTurns += uint64(done)
	}
	return done
}

func (e *Engine) findActivePairs() {
	if e.table.activeFor.repeats(e.occupied, e.agents.counts) {
		return
	}
	e.active = e.active[:0]
	for _, u := range e.occupied {
		for _, v := range e.occupied {
			// An agent that is alone in its state may get company, so that pair is kept but not asked about.
			if u == v && e.agents.counts[u] == 1 || e.table.transition(u, v).kind != idle {
				e.active = append(e.active, activePair{u: u, v: v, chance: 1})
			}
		}
	}
}

// recount must be called after any change. It lists the occupied states, forgets the others if
// they are many, and finds how far the stop condition is.
func (e *Engine) recount() {
	e.occupied = e.agents.occupied(e.occupied[:0])
	if e.table.states.Len() > max(maxTabled, 2*len(e.occupied)) {
		e.fill(e.groups())
		e.occupied = e.agents.occupied(e.occupied[:0])
	}
	e.distance = math.MaxInt
	if e.setup.Until != nil {
		e.distance = e.setup.Until.Distance(e.groups())
	}
}

// Lost messages and replacements act on the states without being counted one by one. So the totals
// that a run reports are drawn apart, from the same distributions.

func (e *Engine) countLosses(turns int) {
	e.lost += uint64(draw.Binomial(&e.tallies, turns, e.loss))
}

func (e *Engine) countReplacements(expected float64) {
	e.turnover += 2 * uint64(draw.Poisson(&e.tallies, expected))
}
