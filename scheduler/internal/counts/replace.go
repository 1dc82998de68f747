package counts

import (
	"math"
	"slices"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/draw"
	"github.com/popemu/popemu/scheduler/internal/engine"
)

// Rates returns the rates of replacement that adversaries have switched on.
func (e *Engine) Rates() []float64 { return slices.Clone(e.rates) }

// SetRates replaces them, between two calls of Advance.
func (e *Engine) SetRates(rates []float64) { e.rates = rates }

// rate returns the replacements of all agents in a gap between turns, which are those of one agent in a unit.
// It is 0 if the protocol has reaction rates, since the chain then treats replacement as one more reaction.
func (e *Engine) rate() float64 {
	if e.chain != nil {
		return 0
	}
	return e.replacementRate()
}

// replacementRate returns the replacements of an agent in a unit.
func (e *Engine) replacementRate() (sum float64) {
	for _, r := range e.rates {
		sum += r
	}
	return sum
}

// nextReplacement returns the next event of a Poisson process. Turn k is at the time k.
func (e *Engine) nextReplacement(after, perTurn float64) float64 {
	if perTurn == 0 {
		return math.Inf(1)
	}
	return after + draw.Exponential(&e.rng)/perTurn
}

// replaceUntil replaces an agent at the time next and at each later event in the same gap, which ends
// with a turn. It returns the first event after that, and how many there were. The stop condition is
// so many changes away at least, and ends the run at the replacement that makes it hold.
func (e *Engine) replaceUntil(next float64, turn, changes int) (after float64, count int) {
	for ; next < float64(turn); next = e.nextReplacement(next, e.rate()) {
		e.agents.take(&e.rng)
		e.agents.add(e.fresh, 1)
		count++
		if count >= changes && e.conditionHolds() {
			e.ending, e.exposed = engine.Stopped, uint64((next-float64(turn-1))*float64(unit))
			break
		}
	}
	return next, count
}

// conditionHolds judges the stop condition within a step. Unlike recount, it keeps the states' numbers.
func (e *Engine) conditionHolds() bool {
	if e.setup.Until == nil {
		return false
	}
	e.occupied = e.agents.occupied(e.occupied[:0])
	return e.setup.Until.Distance(e.groups()) == 0
}

// exposeGap makes the replacements up to a part of the present gap, in billionths, or until one ends the run.
func (e *Engine) exposeGap(part uint64) {
	n := float64(e.agents.total)
	if elapsed, stopped := e.expose(float64(part-e.exposed) / float64(unit) / n); stopped {
		part, e.ending = min(part, e.exposed+1+uint64(elapsed*n*float64(unit))), engine.Stopped
	}
	e.exposed = part
}

// expose makes the replacements of so many units in which there is no turn. If one makes the stop
// condition hold, it is the last. expose returns the units that have passed.
func (e *Engine) expose(units float64) (elapsed float64, stopped bool) {
	if e.rate()*units == 0 {
		return units, false
	}
	before := slices.Clone(e.agents.counts)
	e.replaceAny(e.rate() * units)
	e.agents.rebuild()
	elapsed, stopped = e.findStop(before, units)
	e.countReplacements(e.rate() * elapsed * float64(e.agents.total))
	e.recount()
	return elapsed, stopped
}

// findStop puts in order the replacements that replaceAny has made in so many units, given the
// counts before them. It undoes those after the first that makes the stop condition hold.
func (e *Engine) findStop(before []int, units float64) (elapsed float64, stopped bool) {
	var replaced urn
	for s, count := range before {
		if lost := count - e.agents.counts[s]; lost > 0 {
			replaced.add(stateID(s), lost)
		}
	}
	if replaced.total < e.distance {
		return units, false
	}
	for s, count := range replaced.counts {
		e.agents.add(stateID(s), count)
		e.agents.add(e.fresh, -count)
	}
	// The order has a stream of its own, so that a run which does not stop here is the same as without it.
	parent := e.rng
	rng := random.Stream(parent.Uint64())
	times := make([]float64, replaced.total)
	for i := range times { // an exponential time, given that it is within the units
		times[i] = draw.Hazard(float64(rng.Float64()*draw.Within(float64(e.rate()*units)))) / e.rate()
	}
	slices.Sort(times)
	for _, t := range times {
		e.move(replaced.take(&rng), e.fresh)
		if e.conditionHolds() {
			return t, true
		}
	}
	return units, false
}

// replaceAny makes the replacements of a stretch of time all at once. exposure is how often each agent is
// expected to be replaced in it, so each is fresh afterwards with the chance 1 − exp(−exposure). The urn must be rebuilt.
func (e *Engine) replaceAny(exposure float64) {
	if exposure == 0 {
		return
	}
	e.agents.reserve(int(e.fresh) + 1)
	for s, count := range e.agents.counts {
		if stateID(s) != e.fresh {
			replaced := draw.Binomial(&e.rng, count, draw.Within(exposure))
			e.agents.counts[s] -= replaced
			e.agents.counts[e.fresh] += replaced
		}
	}
}
