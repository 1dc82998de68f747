package counting

import (
	"fmt"
	"math"

	"github.com/popemu/popemu/agent"
)

// Params are the constants of the protocol.
type Params struct {
	// K is the number of GRVs in a draw. A larger K makes failure rarer.
	K int
	// Tau1, Tau2 and Tau3 times an agent's maximum are where the exchange, hold and reset
	// phases begin.
	Tau1, Tau2, Tau3 int
	// Backup is τ′. An agent that goes Backup times its maximum interactions without a reset
	// draws a backup GRV.
	Backup int
	// Overestimate multiplies every stored GRV, and is divided out of the output.
	Overestimate int
}

// Simulation returns the constants of the paper's experiments (Section 5).
func Simulation() Params {
	return Params{K: 16, Tau1: 6, Tau2: 4, Tau3: 2, Backup: 20, Overestimate: 1}
}

// Proof returns the constants for which the paper's analysis holds (Lemma 4.5), for k ≥ 2.
func Proof(k int) Params {
	return Params{K: k, Tau1: 1140 * k, Tau2: 1119 * k, Tau3: 454 * k, Backup: 4350 * k, Overestimate: 20 * (k + 1)}
}

// MaxEstimate returns the largest estimate with which no variable can overflow.
func (p Params) MaxEstimate() int {
	return int(min(math.MaxUint16, (math.MaxUint32-1)/int64(max(p.Tau1, p.Backup)))) / p.Overestimate
}

func (p Params) validate() error {
	switch {
	case min(p.K, p.Tau3, p.Backup, p.Overestimate) < 1:
		return fmt.Errorf("k, tau3, backup and overestimate must be at least 1, but are %d, %d, %d and %d",
			p.K, p.Tau3, p.Backup, p.Overestimate)
	case p.Tau1 <= p.Tau2 || p.Tau2 <= p.Tau3:
		return fmt.Errorf("the phases need tau1 > tau2 > tau3, but these are %d, %d and %d", p.Tau1, p.Tau2, p.Tau3)
	case p.MaxEstimate() < agent.MaxGRV:
		return fmt.Errorf("tau1=%d, backup=%d and overestimate=%d would overflow an agent's state: "+
			"keep overestimate at most %d, and its product with tau1 and with backup at most %d",
			p.Tau1, p.Backup, p.Overestimate, math.MaxUint16/agent.MaxGRV, (math.MaxUint32-1)/agent.MaxGRV)
	}
	return nil
}
