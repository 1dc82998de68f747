package stop

import "github.com/popemu/popemu/agent"

// Silent returns the watch for: no two agents could change each other.
func Silent[S comparable](p agent.Silencer[S]) Watch[S] {
	return &silence[S]{protocol: p, counts: tally[S]{}}
}

// silence remembers two states that can still react, and searches again only when they are gone.
type silence[S comparable] struct {
	protocol agent.Silencer[S]
	counts   tally[S]
	u, v     S
	found    bool // whether u and v have been set
}

func (w *silence[S]) Join(state S)  { w.counts.add(state, 1) }
func (w *silence[S]) Leave(state S) { w.counts.add(state, -1) }

func (w *silence[S]) Change(before, after S) {
	w.Leave(before)
	w.Join(after)
}

// present reports whether two different agents have the states u and v.
func (w *silence[S]) present(u, v S) bool {
	if u == v {
		return w.counts[u] >= 2
	}
	return w.counts[u] > 0 && w.counts[v] > 0
}

func (w *silence[S]) IncludesMessages() bool { return true }

func (w *silence[S]) Holds() bool {
	if w.found && w.present(w.u, w.v) {
		return false
	}
	for u := range w.counts {
		for v := range w.counts {
			if w.protocol.Enabled(u, v) && w.present(u, v) {
				w.u, w.v, w.found = u, v, true
				return false
			}
		}
	}
	return true
}
