package search

import (
	"context"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/delivery"
)

// maxMerged is the most agents of which a shrinker tries to make one out of each two.
const maxMerged = 10

type shrinker struct {
	*Subject
	best *Counterexample
	// replay gives a candidate its violation, and reports whether that is the wanted one. None is once the context has ended.
	replay func(*Counterexample) bool
}

// Shrink returns a counterexample for the same condition from which no exchange, no agent and no single step
// can be left out. If ctx ends, it returns the smallest so far. The given one must have its Violation.
func (s *Subject) Shrink(ctx context.Context, c *Counterexample) *Counterexample {
	x := shrinker{Subject: s, best: c}
	x.replay = func(candidate *Counterexample) bool {
		if ctx.Err() != nil {
			return false
		}
		v, err := s.Replay(ctx, candidate)
		candidate.Violation = v
		// A condition that is broken from the start, or by the churn alone, would explain nothing.
		return err == nil && v != nil && v.Condition == c.Violation.Condition &&
			(len(v.Steps) > 0 || len(c.Violation.Steps) == 0) && (!candidate.ByChurnAlone() || c.ByChurnAlone())
	}
	for before := (*Counterexample)(nil); before != x.best; {
		before = x.best
		x.dropInChunks(func() int { return len(x.best.Steps) }, func(from, to int) *Counterexample { return withoutSteps(x.best, from, to) })
		x.dropPairsOfEvents()
		x.preferOriginals()
		if !s.FixedSize && s.NewSampler == nil { // a sampler's graph would not be that of the agents that are left
			x.dropInChunks(func() int { return x.best.Agents }, func(from, to int) *Counterexample { return withoutAgents(x.best, agent.ID(from), agent.ID(to)) })
			x.dropPairsOfAgents()
		}
		if s.NewSampler == nil {
			x.dropHandOvers()
			x.mergeAgents()
		}
	}
	x.simplifyCoins()
	x.accept(renumbered(x.best))
	return x.best
}

func (x *shrinker) accept(candidate *Counterexample) bool {
	if candidate == nil || !x.replay(candidate) {
		return false
	}
	x.best = candidate
	return true
}

// dropInChunks leaves out halves of some things, then quarters, and so on down to single ones.
func (x *shrinker) dropInChunks(count func() int, without func(from, to int) *Counterexample) {
	for chunk := count(); chunk > 0; chunk /= 2 {
		for to := count(); to > 0; to = min(to-chunk, count()) {
			x.accept(without(max(0, to-chunk), to))
		}
	}
}

// dropPairsOfEvents leaves out a crash or a pause together with its end.
func (x *shrinker) dropPairsOfEvents() {
	for i := 0; i < len(x.best.Steps); i++ { //nolint:intrange // the steps get fewer on the way
		s := x.best.Steps[i]
		undo := delivery.Step{Action: map[delivery.Action]delivery.Action{delivery.Leave: delivery.Rejoin, delivery.Pause: delivery.Resume}[s.Action], Agent: s.Agent}
		if k := slices.Index(x.best.Steps[i:], undo); k > 0 {
			x.accept(withoutSteps(withoutSteps(x.best, i+k, i+k+1), i, i+1))
		}
	}
}

// dropPairsOfAgents leaves out both agents of an exchange, where neither can go alone: two leaders that
// step down together, say.
func (x *shrinker) dropPairsOfAgents() {
	for at := len(x.best.Steps) - 1; at >= 0; at = min(at, len(x.best.Steps)) - 1 {
		s := x.best.Steps[at]
		low, high := min(s.Agent, s.Peer), max(s.Agent, s.Peer)
		if s.Action == delivery.Meet && x.best.Agents >= 4 && high < agent.ID(x.best.Agents) {
			x.accept(withoutAgents(withoutAgents(x.best, high, high+1), low, low+1))
		}
	}
}

// preferOriginals takes a message in place of its copy, so that the step that doubles it may go.
func (x *shrinker) preferOriginals() {
	for i, s := range x.best.Steps {
		if s.Copy > 0 {
			c := copyOf(x.best)
			c.Steps[i].Copy = 0
			x.accept(c)
		}
	}
}

// dropHandOvers leaves out an exchange and lets its two agents swap parts from then on. So a token stays
// where it is, and need not wander to the agent that loses it.
func (x *shrinker) dropHandOvers() {
	for at := len(x.best.Steps) - 1; at >= 0; at = min(at, len(x.best.Steps)) - 1 {
		meet := x.best.Steps[at]
		if meet.Action != delivery.Meet {
			continue
		}
		x.accept(filtered(x.best, func(i int, s *delivery.Step) bool {
			for _, id := range s.Agents() {
				if i > at && (*id == meet.Agent || *id == meet.Peer) {
					*id = meet.Agent + meet.Peer - *id
				}
			}
			return i != at
		}))
	}
}

// mergeAgents lets one agent play the part of another too. So three that step down in a circle become two.
func (x *shrinker) mergeAgents() {
	var named []agent.ID
	for _, s := range x.best.Steps {
		for _, id := range s.Agents() {
			named = append(named, *id)
		}
	}
	slices.Sort(named)
	if named = slices.Compact(named); len(named) > maxMerged {
		return
	}
	for _, gone := range slices.Backward(named) {
		for _, kept := range named {
			if gone == kept || gone >= agent.ID(x.best.Agents) {
				continue
			}
			merged := renamed(x.best, func(id agent.ID) (agent.ID, bool) {
				if id == gone {
					return kept, true
				}
				return id, true
			})
			if x.accept(merged) || !x.FixedSize && x.accept(withoutAgents(merged, gone, gone+1)) {
				return
			}
		}
	}
}

// simplifyCoins gives each exchange the first few coins that serve.
func (x *shrinker) simplifyCoins() {
	const tries = 16
	with := func(from, to int, coins uint64) *Counterexample {
		c := copyOf(x.best)
		for i := from; i < to; i++ {
			c.Steps[i].Coins = coins
		}
		return c
	}
	if x.accept(with(0, len(x.best.Steps), 0)) {
		return
	}
	for i := range x.best.Steps {
		for coins := range min(x.best.Steps[i].Coins, tries) {
			if x.accept(with(i, i+1, coins)) {
				break
			}
		}
	}
}

// copyOf returns a candidate with the same start and steps, which may be changed.
func copyOf(c *Counterexample) *Counterexample {
	return &Counterexample{Agents: c.Agents, Seed: c.Seed, Steps: slices.Clone(c.Steps)}
}

// filtered returns a counterexample with the steps that keep accepts, which may change them. With a Meet go
// the other steps of its exchange.
func filtered(c *Counterexample, keep func(i int, s *delivery.Step) bool) *Counterexample {
	smaller, dropped := &Counterexample{Agents: c.Agents, Seed: c.Seed}, map[uint64]bool{}
	for i, s := range c.Steps {
		switch {
		case s.IsOfExchange() && dropped[s.Exchange]:
		case keep(i, &s):
			smaller.Steps = append(smaller.Steps, s)
		case s.Action == delivery.Meet:
			dropped[s.Exchange] = true
		}
	}
	return smaller
}

func withoutSteps(c *Counterexample, from, to int) *Counterexample {
	return filtered(c, func(i int, _ *delivery.Step) bool { return i < from || i >= to })
}

// renamed gives the agents other names, and leaves out the steps of those that get none.
func renamed(c *Counterexample, name func(agent.ID) (_ agent.ID, kept bool)) *Counterexample {
	return filtered(c, func(_ int, s *delivery.Step) (kept bool) {
		for _, id := range s.Agents() {
			if *id, kept = name(*id); !kept {
				return false
			}
		}
		return s.Action != delivery.Meet || s.Agent != s.Peer
	})
}

// withoutAgents takes some out of the start. It returns nil if fewer than two would be left.
func withoutAgents(c *Counterexample, from, to agent.ID) *Counterexample {
	smaller := renamed(c, func(id agent.ID) (agent.ID, bool) {
		if id >= to {
			return id - (to - from), true
		}
		return id, id < from
	})
	if smaller.Agents -= int(to - from); smaller.Agents < 2 {
		return nil
	}
	return smaller
}

// renumbered gives the exchanges and the newcomers the numbers that a run gives them.
func renumbered(c *Counterexample) *Counterexample {
	exchanges, newcomers, next := map[uint64]uint64{}, map[agent.ID]agent.ID{}, agent.ID(c.Agents)
	return filtered(c, func(_ int, s *delivery.Step) bool {
		switch s.Action {
		case delivery.Meet:
			exchanges[s.Exchange] = uint64(len(exchanges) + 1)
		case delivery.Join:
			newcomers[s.Agent] = next
			next++
		}
		s.Exchange = exchanges[s.Exchange]
		for _, id := range s.Agents() {
			if given, joined := newcomers[*id]; joined {
				*id = given
			}
		}
		return true
	})
}
