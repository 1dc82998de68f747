// Package gossip has the two estimators of n that are best known in distributed systems.
//
// Both restart in numbered epochs that end as those of package census do, so that a comparison is
// of the estimators and not of their timers. Their output is log2 n.
package gossip

import (
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/epoch"
)

// DefaultAveragingLength is about the shortest epoch in which Averaging comes within a hundredth of a bit.
const DefaultAveragingLength = 6

// Averaging is the counting of Jelasity, Montresor and Babaoglu (2005). One agent starts an epoch
// with 1 and the others with 0, pairs average, and n is one over what each is left with. Newcomers
// wait for the next epoch.
//
// They have several leaders each start a count of its own. Here every agent that ends an epoch starts
// one, with a random tag, and the highest tag displaces the others.
type Averaging struct {
	// Length, from 1 to 1000, ends an epoch at a depth of Length·log2 n + 16.
	Length int
}

// AveragingState is an agent of [Averaging]. The zero value is a newcomer.
type AveragingState struct {
	Epoch, Tag uint32
	Depth      uint16
	// Counted says that the agent takes part in this epoch.
	Counted bool
	Share   float64
	// Estimate is the log2 n that the last epoch ended with.
	Estimate float32
}

// Interact returns the next state of the initiator u.
func (p Averaging) Interact(u, v AveragingState, coins agent.Coins) (next AveragingState, ticked bool) {
	return p.meet(u, v, coins.Split())
}

// Respond returns the next state of the responder v.
func (p Averaging) Respond(u, v AveragingState, coins agent.Coins) (next AveragingState, ticked bool) {
	coins.Split() // skip the coins that the initiator used
	return p.meet(v, u, coins.Split())
}

func (p Averaging) meet(own, other AveragingState, coins agent.Coins) (next AveragingState, ticked bool) {
	next, other = own.follow(other), other.follow(own)
	ticked = next.Counted && next.Epoch != own.Epoch
	next.Depth = epoch.Deeper(next.Depth, other.Depth)
	if next.Counted && other.Counted {
		next.Share = (next.Share + other.Share) / 2
	}
	length, logN := epoch.Length(p.Length), p.Output(next)
	if next.Depth < length.Limit(logN) {
		return next, ticked
	}
	switch {
	case next.Counted && next.Share > 0:
		logN = -portable.Log2(min(next.Share, 1))
		if next.Depth < length.Limit(logN) {
			return next, ticked
		}
	case next.Depth < 2*min(length.Limit(logN), math.MaxUint16/2): // without a count, wait for an agent that has one to end the epoch
		return next, ticked
	}
	return AveragingState{Epoch: epoch.Next(next.Epoch), Tag: uint32(coins.IntN(math.MaxInt32)), Counted: true, Share: 1, Estimate: float32(logN) + 0}, true
}

// follow returns s after it has switched to the other agent's count, if that is the newer one.
func (s AveragingState) follow(other AveragingState) AveragingState {
	switch {
	case other.Epoch > s.Epoch:
		other.Counted = epoch.Next(s.Epoch) == other.Epoch
	case other.Epoch == s.Epoch && other.Tag > s.Tag:
		other.Counted = s.Counted
	default:
		return s
	}
	other.Share = 0
	return other
}

// Fresh returns a newcomer.
func (Averaging) Fresh() AveragingState { return AveragingState{} }

// Arbitrary draws every variable.
func (p Averaging) Arbitrary(limit int, rng *random.Stream) (s AveragingState) {
	s.Epoch, s.Depth = epoch.Length(p.Length).Arbitrary(limit, rng)
	s.Tag, s.Counted, s.Share = uint32(rng.IntN(math.MaxInt32)), rng.Bool(), rng.Float64()
	s.Estimate = float32(rng.Float64() * float64(limit))
	return s
}

// Output returns the estimate of log2 n, which is 0 until the agent has one.
func (Averaging) Output(s AveragingState) float64 { return float64(s.Estimate) }

// Band is half a bit each way.
func (Averaging) Band() agent.Band { return agent.Band{Low: -0.5, High: 0.5} }

// Variables lists epoch, tag, depth, counted, share and estimate.
func (Averaging) Variables() []agent.Variable[AveragingState] {
	return []agent.Variable[AveragingState]{
		agent.Int("epoch", func(s *AveragingState) *uint32 { return &s.Epoch }),
		agent.Int("tag", func(s *AveragingState) *uint32 { return &s.Tag }),
		agent.Int("depth", func(s *AveragingState) *uint16 { return &s.Depth }),
		agent.Bool("counted", func(s *AveragingState) *bool { return &s.Counted }),
		agent.Float("share", func(s *AveragingState) *float64 { return &s.Share }),
		agent.Float("estimate", func(s *AveragingState) *float32 { return &s.Estimate }),
	}
}
