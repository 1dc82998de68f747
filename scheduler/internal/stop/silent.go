package stop

import "github.com/popemu/popemu/internal/state"

// Silent is the condition: no two agents could change each other.
func Silent(p *state.Protocol) Condition { return silent{p} }

type silent struct{ protocol *state.Protocol }

// findPair looks for two states that can react. One of them must lose all its agents before there is
// silence, or all but one if they are the same. It returns the pair for which that takes the most
// agents, or a distance of 0 if there is none. Once it has tried so many initiators, any pair will do.
//
// The protocol is asked only about pairs of agents that exist. An agent that reacts alone is its own partner.
func (c silent) findPair(population state.Groups, initiators int) (u, v state.Ref, distance int) {
	states, counts := population.States, population.Counts
	for i := 0; i < len(counts) && (i < initiators || distance == 0); i++ {
		for j := range counts {
			agents := min(counts[i], counts[j])
			if i == j && !c.protocol.ChangesAlone(states.At(i)) {
				agents--
			}
			if agents > distance && c.protocol.Enabled(states.At(i), states.At(j)) {
				u, v, distance = states.At(i), states.At(j), agents
			}
		}
	}
	return u, v, distance
}

func (c silent) Distance(population state.Groups) int {
	const initiators = 64 // this decides what a seed gives on the counts engine, and must not change
	_, _, distance := c.findPair(population, initiators)
	return distance
}

func (c silent) Watch() Watch { return &silenceWatch{silent: c, agents: c.protocol.NewTally()} }

func (c silent) Witnessed() *Witnessed {
	p := c.protocol
	return &Witnessed{protocol: p, anyPair: true, refutes: func(u, v state.Ref, _ int) bool { return p.Enabled(u, v) || p.Enabled(v, u) }}
}

func (silent) IncludesMessages() bool { return true }

// A silenceWatch remembers two states that can still react, and searches again only when they are gone.
type silenceWatch struct {
	silent
	agents *state.Tally
	u, v   state.Ref // nil until there has been a search
}

func (w *silenceWatch) Join(s state.Ref)  { w.agents.Add(s, 1) }
func (w *silenceWatch) Leave(s state.Ref) { w.agents.Add(s, -1) }

func (w *silenceWatch) Change(before, after state.Ref) {
	w.Leave(before)
	w.Join(after)
}

// pairIsPresent reports whether two different agents have the states u and v.
func (w *silenceWatch) pairIsPresent() bool {
	if w.protocol.Equal(w.u, w.v) && !w.protocol.ChangesAlone(w.u) {
		return w.agents.Count(w.u) >= 2
	}
	return w.agents.Count(w.u) > 0 && w.agents.Count(w.v) > 0
}

func (w *silenceWatch) Holds() bool {
	if !w.u.IsNil() && w.pairIsPresent() {
		return false
	}
	u, v, distance := w.findPair(w.agents.Groups(), 0)
	if distance == 0 {
		return true
	}
	w.protocol.Free(&w.u)
	w.protocol.Free(&w.v)
	w.u, w.v = w.protocol.Clone(u), w.protocol.Clone(v)
	return false
}
