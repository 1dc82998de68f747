package counts

import (
	"math"

	"github.com/popemu/popemu/scheduler/internal/draw"
)

// A batch is some turns, as in Berenbrink, Hammer, Kaaser, Meyer, Penschuck and Tran (ESA 2020).
//
// A pair of agents that have met nobody yet in the batch is only counted. A collision, which is a
// turn with an agent that has, is carried out alone, after that agent's earlier one. At the end the
// counted pairs get their states by hypergeometric draws. Collisions are found by thinning, which needs
// no difference of huge logarithms.
//
// Replacement is a Poisson process for each agent. One that has met somebody is replaced at its
// time, like a collision. For any other it is decided only when it first meets, or at the end.
type batch struct {
	*Engine
	// pending counts the pairs whose states are still in e.agents. All others that have met are in e.met.
	pending int
	// guided says that collisions may take the shortcut.
	guided bool
}

// batch runs so many turns, up to half of the agents.
func (e *Engine) batch(turns int) {
	n := float64(e.agents.total)
	perPair, rate := collisionWeight/(n*(n-1)), e.rate()/n
	b := batch{Engine: e, guided: e.prepareShortcut(turns)}
	done := 0
	for _, s := range e.plan.divide(turns, n, perPair, rate) {
		replacement := b.nextReplacement(float64(done), rate*s.touched)
		for done < s.end {
			next := done + 1 + s.candidates.Failures(&e.rng, s.end-done)
			for ; replacement < float64(min(next, s.end)); replacement = b.nextReplacement(replacement, rate*s.touched) {
				b.pending, done = b.pending+int(replacement)-done, int(replacement)
				if e.rng.Float64()*s.touched < float64(b.touched()) {
					b.takeTouched()
					e.met.add(e.fresh, 1)
				}
			}
			b.pending += next - 1 - done
			done = min(next, s.end)
			if next <= s.end {
				b.candidate(float64(e.rng.Float64()*s.chance), perPair, rate*float64(done))
			}
		}
	}
	b.finish(rate * float64(turns))
}

// A stretch is a part of a batch, with bounds that hold up to its end.
type stretch struct {
	end int
	// touched bounds the agents that have met somebody, and chance that of a turn's being special.
	touched, chance float64
	candidates      draw.Trials
}

// A plan remembers the stretches of the last batch, since the next has mostly the same.
type plan struct {
	turns     int
	n, rate   float64
	stretches []stretch
}

// divide returns the stretches of a batch among n agents, each of which is replaced at some rate in a turn.
func (p *plan) divide(turns int, n, perPair, rate float64) []stretch {
	if p.turns == turns && p.n == n && p.rate == rate {
		return p.stretches
	}
	*p = plan{turns, n, rate, p.stretches[:0]}
	for end, stride := 0, int(math.Sqrt(n))/2+1; end < turns; {
		end = min(turns, end+max(stride, end/2))
		touched := min(n, float64(2*end))
		chance := min(1, float64(touched*(2*n-touched-1)*perPair)+float64(2*rate*float64(end)))
		p.stretches = append(p.stretches, stretch{end, touched, chance, draw.NewTrials(chance)})
	}
	return p.stretches
}

// collisionWeight is 1. A test changes it, to show that a wrong rule would be noticed.
var collisionWeight = 1.0

// touched returns the number of agents that have met somebody.
func (b *batch) touched() int { return 2*b.pending + b.met.total }

// candidate runs a turn that may be special. x is uniform below the bound on the chance of that, and
// exposure is how often an agent is expected to have been replaced by now.
func (b *batch) candidate(x, perPair, exposure float64) {
	n, r := b.agents.total+b.met.total, b.touched()
	collision := float64(float64(r) * float64(2*n-r-1) * perPair)
	var u, v stateID
	switch {
	case x < collision:
		if b.guided && b.shortcut(n, r) {
			return
		}
		// Of the 2n − r − 1 ways for each touched agent, r − 1 have two, and n − r have it in each role.
		u = b.takeTouched()
		way := b.rng.IntN(2*n - r - 1)
		if way < r-1 {
			v = b.takeTouched()
		} else {
			v = b.takeUntouched(exposure)
		}
		u, v = swapIf(way >= n-1, u, v)
	case exposure > 0 && x < collision+float64((1-collision)*draw.Within(2*exposure)):
		// At least one of the two has been replaced.
		u = b.agents.take(&b.rng)
		if b.rng.Float64()*draw.Within(2*exposure) < draw.Within(exposure) {
			u, v = b.fresh, b.takeUntouched(exposure)
		} else {
			b.agents.take(&b.rng)
			v = b.fresh
		}
	default:
		b.pending++
		return
	}
	u, v = b.meet(u, v)
	b.met.add(u, 1)
	b.met.add(v, 1)
}

func (b *batch) takeUntouched(exposure float64) stateID {
	s := b.agents.take(&b.rng)
	if exposure > 0 && b.rng.Float64() < draw.Within(exposure) {
		return b.fresh
	}
	return s
}

// takeTouched removes a random agent that has met somebody. If its pair is pending, that meets first.
func (b *batch) takeTouched() stateID {
	rank := b.rng.IntN(b.touched())
	if rank >= 2*b.pending {
		return b.met.take(&b.rng)
	}
	b.pending--
	u := b.agents.take(&b.rng)
	u, v := b.meet(u, b.agents.take(&b.rng))
	u, v = swapIf(rank&1 == 1, u, v)
	b.met.add(v, 1)
	return u
}

// finish lets the pending pairs meet, and puts all agents together again.
func (b *batch) finish(exposure float64) {
	b.initiators = b.initiators[:0]
	b.agents.takeMany(&b.rng, b.occupied, b.pending, func(s stateID, count int) { b.initiators = append(b.initiators, group{s, count}) })
	for _, g := range b.initiators {
		b.agents.takeMany(&b.rng, b.occupied, g.count, func(v stateID, count int) { b.meetMany(g.state, v, count) })
	}
	b.replaceAny(exposure)
	b.agents.reserve(len(b.met.counts))
	for s, count := range b.met.counts {
		b.agents.counts[s] += count
	}
	clear(b.met.counts)
	b.agents.rebuild()
	b.met.rebuild()
}

// meetMany lets so many pairs of two states meet, and puts them among those that have.
func (b *batch) meetMany(u, v stateID, pairs int) {
	unchanged := transition{u: u, v: v}
	if b.loss > 0 {
		lost := draw.Binomial(&b.rng, pairs, b.loss)
		b.put(unchanged, lost)
		pairs -= lost
	}
	switch t := b.table.transition(u, v); t.kind {
	case listed:
		for _, c := range b.table.choicesOf(u, v) {
			count := draw.Binomial(&b.rng, pairs, c.chance)
			b.put(c.transition, count)
			pairs -= count
		}
		b.put(unchanged, pairs)
	case drawn:
		for range pairs {
			b.put(b.table.outcome(u, v), 1)
		}
	default:
		b.put(t, pairs)
	}
}

// put adds so many pairs with one outcome to the agents that have met.
func (b *batch) put(t transition, pairs int) {
	b.met.add(t.u, pairs)
	b.met.add(t.v, pairs)
	b.ticks += uint64(t.ticks) * uint64(pairs)
}

// swapIf swaps two states if a coin says so. It compiles to no branch, since a coin cannot be predicted.
func swapIf(coin bool, u, v stateID) (stateID, stateID) {
	var bit stateID
	if coin {
		bit = 1
	}
	difference := (u ^ v) & -bit
	return u ^ difference, v ^ difference
}
