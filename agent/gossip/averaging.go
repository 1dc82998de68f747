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

// afterTimeout is set in the tag of a count that follows a lost one. The last estimate then does not
// lengthen the epoch: if it is too high, everybody who is counted may again leave before the end.
const afterTimeout = 1 << 31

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
	averaged := next.Counted && other.Counted
	agreed := averaged && max(next.Share, other.Share) <= 2*min(next.Share, other.Share)
	if averaged {
		next.Share = (next.Share + other.Share) / 2
	}
	length, last := epoch.Length(p.Length), p.Output(next)
	if next.Depth < length.Limit(last) && next.Tag&afterTimeout == 0 {
		return next, ticked
	}
	if next.Counted && next.Share > 0 {
		logN := -portable.Log2(min(next.Share, 1))
		// A fall by half of the bits needs a partner that agrees. An agent that met only newcomers, or
		// was away for most of the epoch, still has a large share, and its estimate would go to everybody.
		switch {
		case next.Depth < length.Limit(logN):
			return next, ticked
		case logN >= last/2 || agreed:
			return next.startNext(logN, &coins), true
		case averaged:
			return next.startNext(last, &coins), true
		}
	}
	if next.Depth < p.timeout(next) {
		return next, ticked
	}
	lost := next.Epoch != 0
	next = next.startNext(last, &coins)
	if lost {
		next.Tag |= afterTimeout
	}
	return next, true
}

// timeout returns the depth at which an agent takes the count for lost, and ends the epoch without one.
//
// It must outlast the count however low the estimate is. Otherwise newcomers would end each epoch
// early, and hand the low estimate on to the next. Epoch 0 has no count to wait for.
func (p Averaging) timeout(s AveragingState) epoch.Depth {
	const largestLogN = 32
	length := epoch.Length(p.Length)
	twice := 2 * min(length.Limit(p.Output(s)), math.MaxUint16/2)
	if s.Epoch == 0 {
		return twice
	}
	return max(twice, length.Limit(largestLogN))
}

// startNext returns the agent that starts a count in the epoch after that of s.
func (s AveragingState) startNext(estimate float64, coins *agent.Coins) AveragingState {
	return AveragingState{Epoch: epoch.Next(s.Epoch), Tag: uint32(coins.IntN(math.MaxInt32)), Counted: true, Share: 1, Estimate: float32(estimate) + 0}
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
