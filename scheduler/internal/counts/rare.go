package counts

import (
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
)

// Weighted skipping is for rare rules. It weighs each pair of states by its chance of changing the
// counts, and so also skips the meetings in which no rule fires.

// These are rough costs in nanoseconds, like those of step, but on the high side.
const (
	costOfChange      = 150 // besides its active pairs
	costOfLook        = 200 // for the changing pairs, besides the pairs of states
	costOfLookAtAPair = 10
)

// requiredGain is how many times quicker weighted skipping must be than the other methods. Below
// that, a seed keeps the run that it had in the releases without it. Only a test changes it.
var requiredGain = 10.0

// weighingPays reports whether weighted skipping beats the best other method, which has some cost
// for a turn. If so, e.changing has its pairs.
func (e *Engine) weighingPays(otherCost float64, turns, changes int) bool {
	if e.table.protocol.Outcomes == nil || len(e.occupied) > maxTabled {
		return false
	}
	n, q := float64(e.agents.total), len(e.occupied)
	look := float64(costOfLook + costOfLookAtAPair*q*q)
	cost := look/float64(turns) + float64(e.rate()*2*look) // a replacement ends the step
	if cost*requiredGain > otherCost {
		return false
	}
	// Among many states a look takes longer than a step of single turns, so only some of those get one.
	if every := uint64(look/(stepLength*costOfTurn)*10) + 1; otherCost == costOfTurn && e.turns/stepLength%every != 0 {
		return false
	}
	e.findChangingPairs()
	// Any change may occupy a new state, after which there is another look. One in four is taken to.
	perChange := float64(costOfChange+costOfActivePair*len(e.changing)) + look/float64(min(changes, 4))
	cost += float64(e.weigh(e.changing) / (n * (n - 1)) * perChange)
	return cost*requiredGain <= otherCost
}

func (e *Engine) findChangingPairs() {
	if e.table.changingFor.repeats(e.occupied, e.agents.counts) {
		return
	}
	e.changing = e.changing[:0]
	for _, u := range e.occupied {
		for _, v := range e.occupied {
			if u == v && e.agents.counts[u] == 1 { // the protocol is not asked about a pair that does not exist yet
				e.changing = append(e.changing, activePair{u: u, v: v, chance: 1, provisional: true})
			} else if chance := e.table.chanceOfChange(u, v); chance > 0 {
				e.changing = append(e.changing, activePair{u: u, v: v, chance: chance})
			}
		}
	}
}

// chanceOfChange returns the chance that a meeting changes the counts or ticks. The protocol must list its outcomes.
func (t *table) chanceOfChange(u, v stateID) float64 {
	if t.transitions == nil {
		return t.findChance(t.state(u), t.state(v))
	}
	if t.chances == nil {
		t.chances = make([]float64, len(t.transitions))
		for i := range t.chances {
			t.chances[i] = math.NaN()
		}
	}
	known := &t.chances[int(u)<<t.shift+int(v)]
	if math.IsNaN(*known) {
		*known = t.findChance(t.state(u), t.state(v))
	}
	return *known
}

// findChance numbers no state. The draws depend on the states' order, and a look that leads to nothing must not change a run.
func (t *table) findChance(u, v state.Ref) (sum float64) {
	usesCoins := agent.UsesCoins(func(coins agent.Coins) {
		ticked, responder := t.protocol.Interact(t.scratch, u, v, coins), v
		if t.protocol.Respond != nil {
			ticked, responder = t.protocol.Respond(t.spare, u, v, coins) || ticked, t.spare
		}
		if ticked || t.changesCounts(u, v, t.scratch, responder) {
			sum = 1
		}
	})
	if usesCoins {
		t.protocol.Outcomes(u, v, func(initiator, responder state.Ref, chance float64) {
			if t.changesCounts(u, v, initiator, responder) {
				sum += chance
			}
		})
	}
	return min(sum, 1)
}

// changesCounts reports whether two agents do more than keep or swap their states.
func (t *table) changesCounts(u, v, nextU, nextV state.Ref) bool {
	p := t.protocol
	kept, swapped := p.Equal(u, nextU) && p.Equal(v, nextV), p.Equal(u, nextV) && p.Equal(v, nextU)
	return !kept && !swapped
}

// change picks one of a pair's listed outcomes that change the counts. x is uniform below the sum of their chances.
func (t *table) change(u, v stateID, x float64) transition {
	first, second, result, below := t.state(u), t.state(v), transition{u: u, v: v}, 0.0
	t.protocol.Outcomes(first, second, func(initiator, responder state.Ref, chance float64) {
		if !t.changesCounts(first, second, initiator, responder) {
			return
		}
		if below <= x && x < below+chance {
			result.u, result.v = t.number(initiator), t.number(responder)
		}
		below += chance
	})
	return result
}
