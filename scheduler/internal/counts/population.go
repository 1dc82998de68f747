package counts

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// population is the agents for adversaries. It implements adversary.Counted.
type population[S comparable] struct{ e *Engine[S] }

const noIdentities = "the counts engine has no single agents: use the array engine"

func (population[S]) ID(int) agent.ID                         { panic(noIdentities) }
func (population[S]) Slot(agent.ID) (int, bool)               { panic(noIdentities) }
func (population[S]) NextID() agent.ID                        { panic(noIdentities) }
func (population[S]) Rejoin(agent.ID, adversary.Values) error { panic(noIdentities) }
func (population[S]) Leave(int)                               { panic(noIdentities) }
func (population[S]) Output(int) float64                      { panic(noIdentities) }
func (population[S]) State(int) adversary.Values              { panic(noIdentities) }
func (population[S]) SetState(int, adversary.Values)          { panic(noIdentities) }
func (population[S]) Freeze(int)                              { panic(noIdentities) }
func (population[S]) Thaw(int)                                { panic(noIdentities) }

func (p population[S]) Len() int                { return p.e.agents.total }
func (p population[S]) Turnover() uint64        { return p.e.turnover }
func (p population[S]) Mark(label string)       { p.e.setup.Mark(label) }
func (p population[S]) Join() (agent.ID, error) { return 0, p.JoinMany(1) }

func (p population[S]) JoinMany(count int) error {
	if count > p.e.setup.Limit-p.Len() {
		return fmt.Errorf("the population would pass %d agents, which is the limit", p.e.setup.Limit)
	}
	p.e.agents.add(p.e.fresh, count)
	p.e.turnover += uint64(count)
	return nil
}

func (p population[S]) LeaveMany(count int, pick adversary.Pick, rng *random.Stream) {
	for _, g := range p.take(count, pick, rng) {
		p.e.turnover += uint64(g.count)
	}
}

func (p population[S]) SetMany(count int, pick adversary.Pick, forge adversary.Forger, rng *random.Stream) error {
	e := p.e
	for _, g := range p.take(count, pick, rng) {
		values, err := forge(e.codec.Values(nil, e.table.states[g.state]), rng)
		if err != nil {
			return err
		}
		e.agents.add(e.table.number(e.codec.State(values)), g.count)
		e.overwrites += uint64(g.count)
	}
	return nil
}

func (p population[S]) Replace(rate float64, on bool) {
	if i := slices.Index(p.e.rates, rate); on {
		p.e.rates = append(p.e.rates, rate)
	} else if i >= 0 {
		p.e.rates = slices.Delete(p.e.rates, i, i+1)
	}
}

// take removes up to so many agents, and returns them.
func (p population[S]) take(count int, pick adversary.Pick, rng *random.Stream) (taken []group) {
	agents, sign := &p.e.agents, map[adversary.Pick]float64{adversary.Lowest: 1, adversary.Highest: -1}[pick]
	rank := func(s state) float64 { return sign * p.e.setup.Abilities.Protocol.Output(p.e.table.states[s]) }
	states := agents.occupied(nil)
	slices.SortStableFunc(states, func(a, b state) int { return cmp.Compare(rank(a), rank(b)) })
	for count > 0 && len(states) > 0 {
		// The states of one rank are an urn of their own.
		tied, size := urn{counts: agents.counts}, 0
		for ; size < len(states) && rank(states[size]) == rank(states[0]); size++ {
			tied.total += agents.counts[states[size]]
		}
		sample := min(count, tied.total)
		tied.takeMany(rng, states[:size], sample, func(s state, count int) { taken = append(taken, group{s, count}) })
		count, states = count-sample, states[size:]
	}
	agents.rebuild()
	return taken
}
