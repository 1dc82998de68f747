package toolbox

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/portable"
)

// StaticMax is the naive counter. Each agent draws GRV(K) once, and the largest spreads. It
// never forgets, so it follows a population that grows but not one that shrinks.
type StaticMax struct {
	oneValue
	K int
}

// Fresh returns 0, an agent that has yet to draw.
func (StaticMax) Fresh() Value { return 0 }

// Estimating returns an agent with the given estimate.
func (StaticMax) Estimating(estimate int) Value { return Value(estimate) }

// Interact draws if u has not yet, and takes the larger value.
func (p StaticMax) Interact(u, v Value, coins agent.Coins) (Value, bool) {
	if u == 0 {
		u = Value(coins.GRV(p.K))
	}
	return max(u, v), false
}

// Enabled reports whether u would change.
func (StaticMax) Enabled(u, v Value) bool { return u == 0 || u < v }

// Band is log2(Kn) − 4 to log2(Kn) + 10.
func (p StaticMax) Band() agent.Band {
	logK := portable.Log2(float64(p.K))
	return agent.Band{Low: logK - 4, High: logK + 10}
}
