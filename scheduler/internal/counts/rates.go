package counts

import (
	"context"
	"math"
	"slices"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/internal/reaction"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/draw"
	"github.com/popemu/popemu/scheduler/internal/engine"
)

// A chain runs rules with rates in continuous time. A state's ID is its number in the rules.
//
// Each step takes the quickest of three exact methods. Gillespie's goes from one reaction to the next. Another draws the
// number of turns in a short time, as in package reaction, and runs them together. Its turns need only be quick enough for
// the reactions that can still happen, so a fast one that is over costs nothing. The third is in leap.go.
type chain struct {
	*Engine
	// protocol is what the table runs, and has only the reactions that can still happen.
	// written has all the rules. It gives the number of turns that is reported, as on the other engines.
	protocol, written *reaction.Protocol
	// reactions has the rules too, and replacement. A pair's rate is reduced by the chance of a loss.
	reactions []rules.Reaction
	// possible lists those that can still happen, and inUse those that the protocol has.
	possible, inUse []int
	// pace is the protocol's turns in a unit, or 0 if its chances must be set anew.
	pace float64
	// sums adds up how often the possible reactions happen in a unit.
	sums []float64
}

const (
	// costOfReaction is in rough nanoseconds, like the costs of step, besides the possible reactions. It must not change.
	costOfReaction = 30
	// leastTogether is the fewest turns that are expected when some run together. Twice as many have a
	// chance below 10^-80, so with that margin none of them meets the stop condition.
	leastTogether = 512
	// batchesPerStep, divided by the square of the occupied states, is how many batches share the cost of choosing a method.
	batchesPerStep = 256
)

func newChain(e *Engine) *chain {
	c := &chain{Engine: e, protocol: reaction.New(e.setup.Protocol.Rates.Protocol), written: e.setup.Protocol.Rates}
	e.table.protocol = state.Of[rules.State](c.protocol)
	return c
}

// inOrderOfRules returns some groups as one for each state of the rules, empty or not.
func inOrderOfRules(p *state.Protocol, g state.Groups) state.Groups {
	all := state.Groups{States: p.NewList(len(p.Classes())), Counts: make([]int, len(p.Classes()))}
	for s := range all.Counts {
		p.Member(all.States.At(s), s)
	}
	for i, count := range g.Counts {
		all.Counts[p.Class(g.States.At(i))] += count
	}
	return all
}

// advance is Advance, up to a time.
func (c *chain) advance(ctx context.Context, end parallel.Time) error {
	c.listReactions()
	c.recount()
	for steps, began := 1, c.now; c.now < end && c.ending == engine.Running; steps++ {
		c.step(end)
		c.judge()
		if steps%16 == 0 && ctx.Err() != nil && began < c.now && c.now < end && c.ending == engine.Running {
			return ctx.Err()
		}
	}
	if c.fraction > 0 { // it has stopped within a billionth
		c.now, c.fraction = c.now+1, 0
	}
	c.countTurns()
	return nil
}

func (c *chain) listReactions() {
	c.reactions, c.pace = c.protocol.Reactions(), 0
	for i, r := range c.reactions {
		if len(r.From) == 2 {
			c.reactions[i].Rate *= 1 - c.setup.Faults.Loss()
		}
	}
	for s := range rules.State(len(c.protocol.Classes())) {
		if stateID(s) != c.fresh {
			c.reactions = append(c.reactions, rules.Reaction{From: []rules.State{s}, To: []rules.State{rules.State(c.fresh)}, Rate: c.replacementRate()})
		}
	}
	c.reactions = slices.DeleteFunc(c.reactions, func(r rules.Reaction) bool { return r.Rate == 0 })
}

// countTurns brings the totals up to now. They are drawn apart from the states, as those of losses always are.
func (c *chain) countTurns() {
	n, units := c.agents.total, (c.now - c.since).Float()
	poisson := func(perUnit float64) uint64 { return uint64(draw.Poisson(&c.tallies, min(perUnit*units, 1<<62))) }
	if lostPace := float64(c.written.PairTurns(n) * c.setup.Faults.Loss()); n > 1 {
		lost := poisson(lostPace)
		turns := min(lost+poisson(c.written.TurnsNeeded(n)-lostPace), MaxTurns-c.turns)
		c.turns, c.lost = c.turns+turns, c.lost+min(lost, turns)
	}
	c.countReplacements(c.replacementRate() * units * float64(n))
	c.since = c.now
}

// step runs some reactions, up to a time at most. The stop condition can hold only after the last.
func (c *chain) step(end parallel.Time) {
	c.findPossible()
	n, q := float64(c.agents.total), float64(len(c.occupied))
	changes := max(1, (min(c.distance, math.MaxInt-1)+1)/2) // a reaction changes two agents at most
	room := min(float64(changes)/2, n/4)
	turns, perTurn := min(room, max(q*math.Sqrt(n)*0.75, leastTogether)), float64(costOfTurn)
	inBatch := costOfStatePair*q*q/turns < perTurn || alwaysBatch
	if inBatch {
		perTurn = costOfStatePair * q * q / turns
	}
	// These are the costs of a unit.
	singly, together := c.weighReactions()*float64(costOfReaction+costOfActivePair*len(c.possible)), math.Inf(1)
	if room >= leastTogether {
		c.fitProtocol()
		together = c.pace * perTurn
	} else if alwaysBatch && c.setup.Until == nil && n > 1 && singly > 0 {
		c.fitProtocol()
		together = 0
	}
	switch {
	case c.leapCost(end) < min(singly, together):
		c.leap(end)
	case together < singly:
		c.runTogether(min(room, turns*max(1, batchesPerStep/(q*q))), int(turns), inBatch, end)
	default:
		c.runSingly(min(changes, stepLength), end)
	}
}

// findPossible lists the reactions whose agents are there, or can be made by other such reactions.
func (c *chain) findPossible() {
	c.agents.reserve(c.table.states.Len())
	supply, isPossible := slices.Clone(c.agents.counts), make([]bool, len(c.reactions))
	for found := true; found; {
		found = false
		for i, r := range c.reactions {
			if isPossible[i] || ways(supply, r.From) == 0 {
				continue
			}
			isPossible[i], found = true, true
			for _, s := range r.To {
				if count(r.To, s) > count(r.From, s) {
					supply[s] = max(supply[s], 2)
				}
			}
		}
	}
	c.possible = c.possible[:0]
	for i := range isPossible {
		if isPossible[i] {
			c.possible = append(c.possible, i)
		}
	}
}

func count(states []rules.State, s rules.State) (n int) {
	for _, each := range states {
		if each == s {
			n++
		}
	}
	return n
}

// ways returns the number of agents in one state, or of ordered pairs in two.
func ways(counts []int, from []rules.State) float64 {
	first := float64(counts[from[0]])
	switch {
	case len(from) == 1:
		return first
	case from[0] == from[1]:
		return first * max(first-1, 0)
	}
	return first * float64(counts[from[1]])
}

// weighReactions brings sums up to date, and returns the last.
func (c *chain) weighReactions() (total float64) {
	perVolume := 1 / c.protocol.VolumeOf(c.agents.total)
	c.sums = c.sums[:0]
	for _, i := range c.possible {
		r := &c.reactions[i]
		rate := r.Rate
		if len(r.From) == 2 {
			rate *= perVolume
		}
		total += float64(rate * ways(c.agents.counts, r.From))
		c.sums = append(c.sums, total)
	}
	return total
}

// runSingly runs up to so many reactions by Gillespie's method.
func (c *chain) runSingly(reactions int, end parallel.Time) {
	for range reactions {
		total := c.weighReactions()
		if wait := draw.Exponential(&c.rng) / total; c.pass(wait, end) < wait {
			return
		}
		k, x := 0, c.rng.Float64()*total
		for c.sums[k] <= x && c.sums[k] < total {
			k++
		}
		c.react(&c.reactions[c.possible[k]])
	}
}

// fitProtocol gives the protocol the possible reactions, and the slowest pace that serves them.
func (c *chain) fitProtocol() {
	if c.pace > 0 && slices.Equal(c.possible, c.inUse) {
		return
	}
	reactions := make([]rules.Reaction, len(c.possible))
	for k, i := range c.possible {
		reactions[k] = c.reactions[i]
	}
	c.protocol.Use(reactions)
	c.inUse, c.pace = slices.Clone(c.possible), c.protocol.Fit(c.agents.total)
	c.table.reset(c.table.states.States())
}

// runTogether runs the turns of the time in which so many are expected. A batch has about some length.
func (c *chain) runTogether(expected float64, length int, inBatch bool, end parallel.Time) {
	for turns := draw.Poisson(&c.rng, c.pace*c.pass(expected/c.pace, end)); turns > 0; {
		done := 1
		if inBatch {
			done = min(turns, c.agents.total/2)
			if done > 3*length/2 {
				done = max(1, length)
			}
			c.batch(done)
			c.occupied = c.agents.occupied(c.occupied[:0])
		} else {
			c.turn()
		}
		turns -= done
	}
}

// pass lets so many units pass, but not beyond a time. It returns how many have.
func (c *chain) pass(units float64, end parallel.Time) float64 {
	left, billionths := float64(end-c.now)-c.fraction, float64(units*float64(parallel.Unit))
	if billionths >= left {
		c.now, c.fraction = end, 0
		return left / float64(parallel.Unit)
	}
	whole, fraction := math.Modf(c.fraction + billionths)
	if c.now, c.fraction = c.now+parallel.Time(whole), fraction; c.now >= end { // by rounding
		c.now, c.fraction = end, 0
	}
	return units
}
