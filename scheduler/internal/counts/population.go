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
type population struct{ e *Engine }

const noIdentities = "the counts engine has no single agents: use the array engine"

func (population) ID(int) agent.ID                         { panic(noIdentities) }
func (population) Slot(agent.ID) (int, bool)               { panic(noIdentities) }
func (population) NextID() agent.ID                        { panic(noIdentities) }
func (population) Rejoin(agent.ID, adversary.Values) error { panic(noIdentities) }
func (population) Leave(int)                               { panic(noIdentities) }
func (population) Output(int) float64                      { panic(noIdentities) }
func (population) State(int) adversary.Values              { panic(noIdentities) }
func (population) SetState(int, adversary.Values)          { panic(noIdentities) }
func (population) Freeze(int)                              { panic(noIdentities) }
func (population) Thaw(int)                                { panic(noIdentities) }

func (p population) Len() int                { return p.e.agents.total }
func (p population) Turnover() uint64        { return p.e.turnover }
func (p population) Mark(label string)       { p.e.setup.Mark(label) }
func (p population) Join() (agent.ID, error) { return 0, p.JoinMany(1) }

func (p population) JoinMany(count int) error {
	if count > p.e.setup.Limit-p.Len() {
		return fmt.Errorf("the population would pass %d agents, which is the limit", p.e.setup.Limit)
	}
	p.e.agents.add(p.e.fresh, count)
	p.e.turnover += uint64(count)
	return nil
}

func (p population) LeaveMany(count int, pick adversary.Pick, rng *random.Stream) {
	for _, g := range p.take(count, pick, rng) {
		p.e.turnover += uint64(g.count)
	}
}

func (p population) SetMany(count int, pick adversary.Pick, forge adversary.Forger, rng *random.Stream) error {
	e := p.e
	for _, g := range p.take(count, pick, rng) {
		values, err := forge(e.table.protocol.Values(nil, e.table.state(g.state)), rng)
		if err != nil {
			return err
		}
		e.table.protocol.SetValues(e.table.scratch, values)
		e.agents.add(e.table.number(e.table.scratch), g.count)
		e.overwrites += uint64(g.count)
	}
	return nil
}

func (p population) Replace(rate float64, on bool) {
	if i := slices.Index(p.e.rates, rate); on {
		p.e.rates = append(p.e.rates, rate)
	} else if i >= 0 {
		p.e.rates = slices.Delete(p.e.rates, i, i+1)
	}
}

// take removes up to so many agents, and returns them.
func (p population) take(count int, pick adversary.Pick, rng *random.Stream) (taken []group) {
	agents, sign := &p.e.agents, map[adversary.Pick]float64{adversary.Lowest: 1, adversary.Highest: -1}[pick]
	rank := func(s stateID) float64 { return sign * p.e.setup.Protocol.Output(p.e.table.state(s)) }
	states := agents.occupied(nil)
	slices.SortStableFunc(states, func(a, b stateID) int { return cmp.Compare(rank(a), rank(b)) })
	for count > 0 && len(states) > 0 {
		// The states of one rank are an urn of their own.
		tied, size := urn{counts: agents.counts}, 0
		for ; size < len(states) && rank(states[size]) == rank(states[0]); size++ {
			tied.total += agents.counts[states[size]]
		}
		sample := min(count, tied.total)
		tied.takeMany(rng, states[:size], sample, func(s stateID, count int) { taken = append(taken, group{s, count}) })
		count, states = count-sample, states[size:]
	}
	agents.rebuild()
	return taken
}
