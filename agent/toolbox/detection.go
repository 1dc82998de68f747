package toolbox

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// Detection lets every agent learn whether a source is present (Alistarh, Dudek, Kosowski,
// Soloveichik and Uznański, 2017). A source stays at 0. Of any other two agents, both take one
// more than the smaller value, up to Threshold. Values stay at O(log n) while there is a source,
// and rise to Threshold once there is none.
type Detection struct {
	oneValue
	// Threshold must be positive.
	Threshold Value
}

// Fresh returns Threshold: no source has been heard of.
func (p Detection) Fresh() Value { return p.Threshold }

// Source returns 0.
func (Detection) Source() Value { return 0 }

// Interact returns the initiator's next value.
func (p Detection) Interact(u, v Value, _ agent.Coins) (Value, bool) { return p.next(u, v), false }

// Respond returns the responder's next value.
func (p Detection) Respond(u, v Value, _ agent.Coins) (Value, bool) { return p.next(v, u), false }

func (p Detection) next(own, other Value) Value {
	if own == 0 {
		return 0
	}
	return min(own, other, p.Threshold-1) + 1
}

// Enabled reports whether either agent would change.
func (p Detection) Enabled(u, v Value) bool { return p.next(u, v) != u || p.next(v, u) != v }

// Output is 1 if the agent believes that there is a source, and else 0.
func (p Detection) Output(s Value) float64 {
	if s < p.Threshold {
		return 1
	}
	return 0
}

// Arbitrary draws any value but 0. Being a source is an input, which corruption must not invent.
func (p Detection) Arbitrary(_ int, rng *random.Stream) Value {
	return 1 + Value(rng.IntN(int(p.Threshold)))
}
