package counting

import (
	"fmt"
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// Synthetic is Algorithm 2 for agents that have no source of randomness but the scheduler.
//
// Every agent shows a bit, which it toggles whenever it initiates. Soon about half of the bits
// are set, so a random responder's bit is a nearly fair coin. An agent spends one such flip an
// interaction on its next GRV(k), which is ready after 2k interactions on average: well within
// a round. An agent that must draw earlier takes the largest GRV that it has so far.
type Synthetic struct{ clock *Protocol }

// SyntheticState is an agent's four variables and the draw that it is working on.
type SyntheticState struct {
	Clock State
	Coin  bool  // the bit that initiators read as their flip; true is heads
	Heads uint8 // the heads in a row in the GRV under way
	Best  uint8 // the most heads in any GRV of this draw
	Drawn uint8 // the GRVs finished, up to k
}

// NewSynthetic returns Algorithm 2 with synthetic coins.
func NewSynthetic(params Params) (*Synthetic, error) {
	if params.K > math.MaxUint8 {
		return nil, fmt.Errorf("synthetic coins need k of at most %d, but it is %d", math.MaxUint8, params.K)
	}
	clock, err := New(params)
	if err != nil {
		return nil, err
	}
	return &Synthetic{clock}, nil
}

// Interact makes one flip and then applies Algorithm 2. It never touches the coins.
func (p *Synthetic) Interact(u, v SyntheticState, _ agent.Coins) (next SyntheticState, ticked bool) {
	u.Coin = !u.Coin
	if int(u.Drawn) < p.clock.params.K {
		if v.Coin {
			u.Heads = min(u.Heads+1, agent.MaxGRV-1)
			u.Best = max(u.Best, u.Heads)
		} else {
			u.Heads, u.Drawn = 0, u.Drawn+1
		}
	}
	grv := uint16(u.Best) + 1
	if p.clock.draws(u.Clock, v.Clock) {
		u.Heads, u.Best, u.Drawn = 0, 0, 0
	}
	u.Clock, ticked = p.clock.transition(u.Clock, v.Clock, grv)
	return u, ticked
}

// Params returns the protocol's constants.
func (p *Synthetic) Params() Params { return p.clock.params }

// Fresh returns the state of a newly added agent.
func (p *Synthetic) Fresh() SyntheticState { return SyntheticState{Clock: p.clock.Fresh()} }

// Estimating returns the state of an agent at the start of a round with the given estimate.
func (p *Synthetic) Estimating(estimate int) SyntheticState {
	return SyntheticState{Clock: p.clock.Estimating(estimate)}
}

// Arbitrary draws every variable uniformly.
func (p *Synthetic) Arbitrary(limit int, rng *random.Stream) SyntheticState {
	heads := min(limit, agent.MaxGRV)
	return SyntheticState{
		Clock: p.clock.Arbitrary(limit, rng),
		Coin:  rng.Bool(),
		Heads: uint8(rng.IntN(heads)),
		Best:  uint8(rng.IntN(heads)),
		Drawn: uint8(rng.IntN(p.clock.params.K + 1)),
	}
}

// Output returns the estimate.
func (p *Synthetic) Output(s SyntheticState) float64 { return p.clock.Output(s.Clock) }

// Band is that of Algorithm 2.
func (p *Synthetic) Band() agent.Band { return p.clock.Band() }

// Hand returns an agent's place on the clock face.
func (p *Synthetic) Hand(s SyntheticState) (agent.Phase, float64) { return p.clock.Hand(s.Clock) }

// Round returns the usual length of a round.
func (p *Synthetic) Round(s SyntheticState) float64 { return p.clock.Round(s.Clock) }

// Variables lists those of Algorithm 2, then coin, heads, best and drawn.
func (p *Synthetic) Variables() []agent.Variable[SyntheticState] {
	return append(agent.Nested("", func(s *SyntheticState) *State { return &s.Clock }, p.clock.Variables()),
		agent.Bool("coin", func(s *SyntheticState) *bool { return &s.Coin }),
		agent.Int("heads", func(s *SyntheticState) *uint8 { return &s.Heads }),
		agent.Int("best", func(s *SyntheticState) *uint8 { return &s.Best }),
		agent.Int("drawn", func(s *SyntheticState) *uint8 { return &s.Drawn }),
	)
}
