package gossip

import (
	"fmt"
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/epoch"
)

const (
	// DefaultExtremaLength is that of package census, since the minima spread as its maxima do.
	DefaultExtremaLength = 5
	// Draws is the number of exponentials that an agent of Extrema draws. Their paper calls it K.
	Draws = 64
)

// Extrema is the Extrema Propagation of Baquero, Almeida, Menezes and Jesus (2012). Each agent
// draws K exponentials, the least of each spread, and n is K − 1 over their sum.
//
// They count once. Here the count begins anew in each epoch, and is averaged with the last
// estimate if it is within 0.6 bit of that. Newcomers wait for the next epoch.
type Extrema struct {
	// Length, from 1 to 1000, ends an epoch at a depth of Length·log2 n + 16.
	Length int
}

// ExtremaState is an agent of [Extrema]. The zero value is a newcomer.
type ExtremaState struct {
	Epoch uint32
	Depth uint16
	// Estimate is the log2 n that the last epoch ended with.
	Estimate float32
	Minima   [Draws]float32
}

// Count returns n as the minima have it, or 1 if there are none.
func (s *ExtremaState) Count() float64 {
	sum := 0.0
	for _, x := range &s.Minima {
		sum += float64(x)
	}
	if !(sum > 0) {
		return 1
	}
	return (Draws - 1) / sum
}

func (s *ExtremaState) merge(minima *[Draws]float32) {
	for i, x := range minima {
		if x < s.Minima[i] {
			s.Minima[i] = x
		}
	}
}

func drawExponentials(coins *agent.Coins) (all [Draws]float32) {
	for i := range all {
		all[i] = float32(-portable.Log(coins.Float64()))
	}
	return all
}

// Interact returns the next state of the initiator u. It ticks when it is counted in a new epoch.
func (p Extrema) Interact(u, v ExtremaState, coins agent.Coins) (next ExtremaState, ticked bool) {
	switch {
	case u.Epoch == v.Epoch:
		u.Depth = epoch.Deeper(u.Depth, v.Depth)
		u.merge(&v.Minima)
	case v.Epoch > u.Epoch:
		ticked = epoch.Next(u.Epoch) == v.Epoch
		u = v
		u.Depth = epoch.Deeper(0, v.Depth)
		if ticked {
			u.merge(new(drawExponentials(&coins)))
		}
	}
	length, last := epoch.Length(p.Length), p.Output(u)
	if u.Depth < length.Limit(last) {
		return u, ticked
	}
	logN := portable.Log2(max(1, u.Count()))
	if u.Depth < length.Limit(logN) {
		return u, ticked
	}
	return ExtremaState{Epoch: epoch.Next(u.Epoch), Estimate: float32(epoch.Smooth(last, logN)), Minima: drawExponentials(&coins)}, true
}

// Fresh returns a newcomer.
func (Extrema) Fresh() ExtremaState { return ExtremaState{} }

// Arbitrary draws every variable.
func (p Extrema) Arbitrary(limit int, rng *random.Stream) (s ExtremaState) {
	s.Epoch, s.Depth = epoch.Length(p.Length).Arbitrary(limit, rng)
	s.Estimate = float32(rng.Float64() * float64(limit))
	for i := range s.Minima {
		s.Minima[i] = float32(math.Ldexp(1, -rng.IntN(min(limit, epoch.MaxLogN))))
	}
	return s
}

// Output returns the estimate of log2 n, which is 0 until the agent has one.
func (Extrema) Output(s ExtremaState) float64 { return float64(s.Estimate) }

// Band is half a bit each way.
func (Extrema) Band() agent.Band { return agent.Band{Low: -0.5, High: 0.5} }

// Variables lists epoch, depth, estimate and the minima.
func (Extrema) Variables() []agent.Variable[ExtremaState] {
	all := []agent.Variable[ExtremaState]{
		agent.Int("epoch", func(s *ExtremaState) *uint32 { return &s.Epoch }),
		agent.Int("depth", func(s *ExtremaState) *uint16 { return &s.Depth }),
		agent.Float("estimate", func(s *ExtremaState) *float32 { return &s.Estimate }),
	}
	for i := range Draws {
		all = append(all, agent.Float(fmt.Sprint("minimum", i), func(s *ExtremaState) *float32 { return &s.Minima[i] }))
	}
	return all
}
