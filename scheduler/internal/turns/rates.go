package turns

import (
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/reaction"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// rates is what the loop keeps for rules with rates. Package reaction has the method.
//
// A turn for one agent alone has a uniform initiator, whatever the sampler, and is no message that a fault could lose.
type rates struct {
	protocol *reaction.Protocol
	gaps     *step.Gaps
	coins    random.Stream
	// agents is the number that the pace and the chances are set for.
	agents int
	// areSingle says that the turns being carried out are each for one agent.
	areSingle bool
}

// useRates makes the loop keep the time of some rates.
func (l *Loop) useRates(p *reaction.Protocol, seed uint64) {
	l.rates = &rates{protocol: p, gaps: step.NewGaps(seed), coins: Coins(seed)}
	l.clock.UseGaps(l.rates.gaps)
	if p.HasSingles() {
		l.pairs.isSingle = l.isSingle
	}
}

// fitRates sets the pace and the chances for the present number of agents.
func (l *Loop) fitRates() {
	r, n := l.rates, l.roster.Len()
	if r == nil || r.agents == n {
		return
	}
	l.runner.Wait() // steps that were put off have the chances of their time
	needed := r.protocol.TurnsNeeded(n)
	if needed > step.MaxPace {
		l.Fail(fmt.Errorf("the rates need %.3g interactions in a unit of time among %d agents, and the most is %g: use the counts engine", needed, n, step.MaxPace))
		return
	}
	r.agents = n
	if pace := r.gaps.SetPace(needed); pace > 0 {
		r.protocol.SetChances(n, pace)
	}
}

// isSingle reports whether a turn is for one agent alone. The next turn has the index 0.
func (l *Loop) isSingle(index int) bool {
	return l.rates.protocol.IsSingle(agent.NewCoins(l.rates.coins, l.Turns()+1+uint64(index)))
}

// ofOneKind returns the first of some pairs, as many as the network can treat alike.
func (l *Loop) ofOneKind(pairs []agent.Pair) []agent.Pair {
	if l.pairs.isSingle == nil {
		return pairs
	}
	if l.network.Perfect() {
		l.rates.areSingle = false
		return pairs
	}
	l.rates.areSingle = l.isSingle(0)
	count := 1
	for count < len(pairs) && l.isSingle(count) == l.rates.areSingle {
		count++
	}
	return pairs[:count]
}

// runLoneTurn runs a turn of the only agent, which is its own responder.
func (l *Loop) runLoneTurn() {
	l.batch.Reset(l.clock)
	if !l.roster.Frozen(l.roster.ID(0)) {
		l.batch.Write(l.batch.Add(), l.batch.Meeting(0, agent.Pair{}), step.Initiate)
	}
	l.runner.Deliver(l.batch)
	l.clock.Pass(1, 1)
	l.checkStop()
}
