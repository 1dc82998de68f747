// Package reaction makes a population protocol of rules with rates, by uniformisation.
//
// Turns come as a Poisson process that is fast enough for any agents. The first coin of a turn says whether
// it is for the initiator alone or for the pair, and which of their reactions happens, if any. The agents then follow
// the continuous-time chain of the rates exactly. Those chances depend on the number of agents, so each run has
// its own [Protocol], and tells it when that changes.
package reaction

import (
	"cmp"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/rules"
)

// A Protocol is rules with rates, as one run has them. Its methods that change it must be called only while no
// interaction is under way.
type Protocol struct {
	*rules.Protocol

	// single has the reactions of an agent by its state, and paired those of a pair by both.
	single, paired table
	// A coin below singleShare makes a turn one for the initiator alone. A reaction's chance is its rate times a scale.
	singleShare, singleScale, pairedScale float64
}

// Adapt returns a run's own [Protocol] for rules with rates, and any other protocol as it is.
func Adapt[S comparable](p agent.Protocol[S]) agent.Protocol[S] {
	if r, isRules := any(p).(*rules.Protocol); isRules && r.HasRates() {
		return any(New(r)).(agent.Protocol[S])
	}
	return p
}

// New returns the protocol of some rules with rates, with the chances of two agents.
func New(r *rules.Protocol) *Protocol {
	p := &Protocol{Protocol: r}
	p.Use(r.Reactions())
	p.Fit(2)
	return p
}

// Use replaces the reactions. [Protocol.SetChances] must follow.
func (p *Protocol) Use(reactions []rules.Reaction) {
	states := len(p.Classes())
	p.single, p.paired = newTable(reactions, 1, states), newTable(reactions, 2, states)
}

// VolumeOf returns the volume of n agents.
func (p *Protocol) VolumeOf(n int) float64 { return cmp.Or(p.Volume, float64(max(n, 1))) }

// pairsPerVolume is what multiplies the rate of a pair, if all n agents are in its states.
func (p *Protocol) pairsPerVolume(n int) float64 {
	return float64(n) * float64(max(n-1, 0)) / p.VolumeOf(n)
}

// TurnsNeeded returns the fewest turns in a unit of time with which n agents can keep their rates.
func (p *Protocol) TurnsNeeded(n int) float64 {
	return float64(p.single.most*float64(n)) + p.PairTurns(n)
}

// PairTurns returns how many of those are for pairs.
func (p *Protocol) PairTurns(n int) float64 { return float64(p.paired.most * p.pairsPerVolume(n)) }

// SetChances sets the chances for n agents who have so many turns in a unit, which must be enough and above 0.
func (p *Protocol) SetChances(n int, turns float64) {
	p.singleScale, p.pairedScale = float64(n)/turns, p.pairsPerVolume(n)/turns
	p.singleShare = p.single.most * p.singleScale
}

// Fit sets the chances for n agents who have no more turns than they need, and returns those of a unit.
func (p *Protocol) Fit(n int) (turns float64) {
	if turns = p.TurnsNeeded(n); turns > 0 {
		p.SetChances(n, turns)
	}
	return turns
}

// HasSingles reports whether any reaction takes one agent.
func (p *Protocol) HasSingles() bool { return p.single.most > 0 }

// IsSingle reports whether the turn with these coins is for its initiator alone.
func (p *Protocol) IsSingle(coins agent.Coins) bool { return coins.Float64() < p.singleShare }

// ChangesAlone reports whether an agent in a state can change with no partner.
func (p *Protocol) ChangesAlone(s rules.State) bool { return len(p.single.of(0, s)) > 0 }

// Enabled implements agent.Silencer.
func (p *Protocol) Enabled(u, v rules.State) bool {
	return p.ChangesAlone(u) || len(p.paired.of(u, v)) > 0
}

func (p *Protocol) react(u, v rules.State, coins agent.Coins) (rules.State, rules.State) {
	single, paired := p.single.of(0, u), p.paired.of(u, v)
	if len(single)+len(paired) == 0 {
		return u, v
	}
	x := coins.Float64()
	if x < p.singleShare {
		if e := pick(single, x, p.singleScale); e != nil {
			return e.to[0], v
		}
	} else if e := pick(paired, x-p.singleShare, p.pairedScale); e != nil {
		return e.to[0], e.to[1]
	}
	return u, v
}

// Interact implements agent.Protocol.
func (p *Protocol) Interact(u, v rules.State, coins agent.Coins) (rules.State, bool) {
	u, _ = p.react(u, v, coins)
	return u, false
}

// Respond implements agent.TwoWay.
func (p *Protocol) Respond(u, v rules.State, coins agent.Coins) (rules.State, bool) {
	_, v = p.react(u, v, coins)
	return v, false
}

// Update implements agent.Updater.
func (p *Protocol) Update(u, v *rules.State, coins agent.Coins) (uTicked, vTicked bool) {
	*u, *v = p.react(*u, *v, coins)
	return false, false
}

// Outcomes implements agent.Lister. They are in the order of the coin that picks them.
func (p *Protocol) Outcomes(u, v rules.State) (all []agent.Outcome[rules.State]) {
	unused, paired := p.singleShare, p.paired.of(u, v)
	for _, e := range p.single.of(0, u) {
		all = append(all, agent.Outcome[rules.State]{Initiator: e.to[0], Responder: v, Chance: e.rate * p.singleScale})
		unused = (p.single.most - e.sum) * p.singleScale
	}
	if unused > 0 && len(paired) > 0 {
		all = append(all, agent.Outcome[rules.State]{Initiator: u, Responder: v, Chance: unused})
	}
	for _, e := range paired {
		all = append(all, agent.Outcome[rules.State]{Initiator: e.to[0], Responder: e.to[1], Chance: e.rate * p.pairedScale})
	}
	return all
}

// Survey implements agent.Surveyor, which does not count if it is only inherited.
func (p *Protocol) Survey(states []rules.State, group func(like rules.State, count int)) rules.State {
	return p.Protocol.Survey(states, group)
}
