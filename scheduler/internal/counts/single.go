package counts

import (
	"math"

	"github.com/popemu/popemu/scheduler/internal/draw"
	"github.com/popemu/popemu/scheduler/internal/engine"
)

// meet returns what becomes of one pair, whose message may be lost.
func (e *Engine) meet(u, v stateID) (stateID, stateID) {
	if e.loss > 0 && e.rng.Float64() < e.loss {
		return u, v
	}
	t := e.table.outcome(u, v)
	e.ticks += uint64(t.ticks)
	return t.u, t.v
}

// turn runs one turn, and reports whether it changed anything.
func (e *Engine) turn() bool {
	u := e.agents.take(&e.rng)
	v := e.agents.take(&e.rng)
	nextU, nextV := e.meet(u, v)
	e.agents.add(nextU, 1)
	e.agents.add(nextV, 1)
	return nextU != u || nextV != v
}

// oneByOne runs up to so many turns, or until so many turns and replacements have changed something.
// It returns how many turns it ran.
func (e *Engine) oneByOne(turns, changes int) (done int) {
	for replacement, count := e.nextReplacement(0, e.rate()), 0; done < turns && changes > 0; changes -= count {
		replacement, count = e.replaceUntil(replacement, done+1, changes)
		if e.ending != engine.Running {
			break
		}
		done++
		if e.turn() {
			count++
		}
	}
	return done
}

// An activePair is two states whose meeting may change something.
type activePair struct {
	u, v stateID
	// chance is the share of its meetings that are carried out. If it is below 1, they are those that change something.
	chance float64
	// provisional says that the chance must be found anew once the pair has met.
	provisional bool
	// bound sums the numbers of such pairs of agents times their chances, up to and including this one's.
	bound float64
}

// weigh brings some active pairs' bounds up to date, and returns the last.
func (e *Engine) weigh(active []activePair) (total float64) {
	for i := range active {
		p := &active[i]
		responders := e.agents.counts[p.v]
		if p.u == p.v {
			responders--
		}
		total += float64(float64(e.agents.counts[p.u]) * float64(responders) * p.chance)
		p.bound = total
	}
	return total
}

// skip is oneByOne, but skips the turns of all but some active pairs. It ends early when a state gets
// its first agents, since that is in none of the active pairs yet.
func (e *Engine) skip(active []activePair, turns, changes int) (done int) {
	n := float64(e.agents.total)
	perPair, replacement := (1-e.loss)/(n*(n-1)), e.nextReplacement(0, e.rate())
	for ; changes > 0; changes-- {
		total, wait := e.weigh(active), math.Inf(1)
		if total*perPair > 0 {
			wait = draw.Exponential(&e.rng) / draw.Hazard(total*perPair)
		}
		next := done + 1 + int(min(wait, float64(turns-done)))
		if replacement < float64(min(next, turns)) { // the wait has no memory, so it may be dropped
			done = int(replacement)
			if e.replaceUntil(replacement, done+1, changes); e.ending != engine.Running {
				return done
			}
			e.turn()
			return done + 1
		}
		if next > turns {
			return turns
		}
		done = next
		i, x := 0, e.rng.Float64()*total
		for active[i].bound <= x && active[i].bound < total {
			i++
		}
		u, v := active[i].u, active[i].v
		var t transition
		if chance := active[i].chance; chance < 1 {
			t = e.table.change(u, v, float64(e.rng.Float64()*chance))
		} else {
			t = e.table.outcome(u, v)
		}
		known := e.isPaired(t.u) && e.isPaired(t.v)
		e.ticks += uint64(t.ticks)
		e.move(u, t.u)
		e.move(v, t.v)
		if !known || active[i].provisional {
			break
		}
	}
	return done
}

// isPaired reports whether a state has agents, and so is in the active pairs with all others that have.
func (e *Engine) isPaired(s stateID) bool {
	return int(s) < len(e.agents.counts) && e.agents.counts[s] > 0
}

func (e *Engine) move(from, to stateID) {
	if from != to {
		e.agents.add(from, -1)
		e.agents.add(to, 1)
	}
}
