// Package steady estimates log2 n itself, and goes on doing so while agents keep arriving.
//
// It is this project's own extension of Kaaser and Lohmann's Algorithm 2. It has been measured,
// not proved, and docs/churn.md says where it fails. It adds three things.
//
// Newcomers are quiet. In Algorithm 2 each one adopts the maximum, which rewinds the clock for
// everybody. Here a newcomer copies the first settled agent that it meets, and until then is
// ignored. One that meets only newcomers for long enough starts a clock itself.
//
// Many maxima are spread in each round. At a tick an agent fills m registers with GRVs, and
// during the exchange phase agents merge them by taking maxima. On leaving that phase an agent
// publishes the HyperLogLog estimate (Flajolet, Fusy, Gandouet and Meunier, 2007), whose
// standard error in log2 n is about 1.5/√m.
//
// An estimate that is close to the one before is averaged with it, which takes a third off that error.
package steady

import (
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/internal/registers"
	"github.com/popemu/popemu/agent/random"
)

const (
	// startClockAfter is how many newcomers in a row a newcomer meets before it starts a clock. If a
	// share f of the agents are newcomers, that happens by mistake with a chance of about f^16.
	startClockAfter = 16
	// A newcomer that has met massArrival newcomers in a row came with many others, as at the start of
	// a run. It adds its own draws to those that it copies, so that it is counted in this round.
	// One that only takes a leaver's place must not, since the leaver has been counted.
	massArrival = 4
	// resolution is the number of steps of Estimate in one bit.
	resolution = 256
)

// State is an agent with the registers R. The zero State is a newcomer.
type State[R Registers] struct {
	// Clock is Algorithm 2's state. A newcomer has Max = 0, and counts its meetings in Interactions.
	Clock counting.State
	// Estimate is the published log2 n, in 256ths.
	Estimate uint16
	// Gathering is set from a tick until the agent publishes.
	Gathering bool
	Registers R
}

func (s *State[R]) newcomer() bool { return s.Clock.Max == 0 }

// Protocol is the steady protocol with the registers R.
type Protocol[R Registers] struct {
	clock *counting.Protocol
	// These are τ2, τ2 − τ3 and τ′.
	tau2, hold, backup uint32
}

// New returns the protocol, running on Algorithm 2 with the given constants.
func New[R Registers](params counting.Params) (*Protocol[R], error) {
	clock, err := counting.New(params)
	if err != nil {
		return nil, err
	}
	return &Protocol[R]{clock, uint32(params.Tau2), uint32(params.Tau2 - params.Tau3), uint32(params.Backup)}, nil
}

// Interact returns the next state of the initiator u.
func (p *Protocol[R]) Interact(u, v State[R], coins agent.Coins) (next State[R], ticked bool) {
	switch {
	case u.newcomer() && !v.newcomer():
		if u.Clock.Interactions >= massArrival && v.Gathering {
			registers.AddDraws(registers.Words(&v.Registers), &coins)
		}
		return v, false
	case u.newcomer() && u.Clock.Interactions < startClockAfter:
		u.Clock.Interactions++
		return u, false
	case u.newcomer():
		u.Clock = counting.State{Max: 1, LastMax: 1} // at time 0, so that it ticks below
		v.Clock, v.Gathering = u.Clock, false
	case v.newcomer():
		return u, false
	}
	u.Clock, ticked = p.clock.Interact(u.Clock, v.Clock, coins.Split())
	if ticked {
		registers.Draw(registers.Words(&u.Registers), &coins)
		u.Gathering = true
	}
	p.gather(&u, &v)
	return u, ticked
}

// gather merges registers and publishes. The clock of u has already taken its step.
func (p *Protocol[R]) gather(u, v *State[R]) {
	switch {
	case !u.Gathering:
	case !p.exchanging(u.Clock):
		u.Estimate, u.Gathering = publish(u.Estimate, registers.Words(&u.Registers)), false
	case v.Gathering && p.exchanging(v.Clock):
		registers.Merge(&u.Registers, &v.Registers)
	}
}

// publish returns the next estimate. If the registers' estimate is so close to the last that noise can
// explain the difference, the two are averaged: even if the change is real, the mean is within the band.
// A larger change is believed at once.
func publish(last uint16, words []uint64) uint16 {
	fresh := math.Round(resolution * registers.Estimate(words))
	if last > 0 && math.Abs(fresh-float64(last)) <= 1.5*resolution*bandWidth(8*len(words)) {
		return uint16((fresh + float64(last)) / 2)
	}
	return uint16(fresh)
}

func (p *Protocol[R]) exchanging(s counting.State) bool {
	return s.Time >= p.tau2*uint32(max(s.Max, s.LastMax))
}

// Fresh returns a newcomer.
func (p *Protocol[R]) Fresh() State[R] { return State[R]{} }

// Params returns the constants of the clock.
func (p *Protocol[R]) Params() counting.Params { return p.clock.Params() }

// Estimating returns an agent that has published the given estimate, or 255 if that is less.
func (p *Protocol[R]) Estimating(estimate int) State[R] {
	return State[R]{Clock: p.clock.Estimating(estimate), Estimate: uint16(min(estimate, math.MaxUint8) * resolution)}
}

// Arbitrary draws every variable uniformly.
func (p *Protocol[R]) Arbitrary(limit int, rng *random.Stream) (s State[R]) {
	s.Clock = p.clock.Arbitrary(limit, rng)
	s.Estimate = uint16(rng.IntN(min(limit, math.MaxUint8)*resolution + 1))
	s.Gathering = rng.Bool()
	registers.Arbitrary(registers.Words(&s.Registers), limit, rng)
	return s
}

// Output returns the estimate of log2 n, which is 0 until the agent has one.
func (p *Protocol[R]) Output(s State[R]) float64 { return float64(s.Estimate) / resolution }

// Band is ±4/√m, about 2.7 standard errors: ±0.5 for 64 registers.
func (p *Protocol[R]) Band() agent.Band {
	width := bandWidth(registers.Count[R]())
	return agent.Band{Low: -width, High: width}
}

func bandWidth(registers int) float64 { return 4 / math.Sqrt(float64(registers)) }

// Hand returns an agent's place on the clock face.
func (p *Protocol[R]) Hand(s State[R]) (agent.Phase, float64) { return p.clock.Hand(s.Clock) }

// Round returns the usual length of a round, or a newcomer's wait.
func (p *Protocol[R]) Round(s State[R]) float64 {
	return max(4*startClockAfter, p.clock.Round(s.Clock))
}

// Variables lists those of Algorithm 2, then estimate, gathering and the registers.
func (p *Protocol[R]) Variables() []agent.Variable[State[R]] {
	all := append(agent.Nested("", func(s *State[R]) *counting.State { return &s.Clock }, p.clock.Variables()),
		agent.Int("estimate", func(s *State[R]) *uint16 { return &s.Estimate }),
		agent.Bool("gathering", func(s *State[R]) *bool { return &s.Gathering }),
	)
	return append(all, registers.Variables(func(s *State[R]) []uint64 { return registers.Words(&s.Registers) })...)
}
