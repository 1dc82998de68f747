package census

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/internal/registers"
)

// This file has the methods that package node asks for.

// largestEstimate is what an epoch ends with if every register is full and the correction is at its greatest.
var largestEstimate = func() uint16 {
	full := slices.Repeat([]uint64{agent.MaxGRV * 0x0101010101010101}, len(State{}.Registers))
	return uint16(math.Round(resolution * (registers.Estimate(full) + missed(whole))))
}()

// largestNewcomers is where the moving average stops rising, because its step is rounded down.
const largestNewcomers = whole - (memory - 1)

// Constants names the length of an epoch, on which all nodes must agree.
func (p *Protocol) Constants() string { return fmt.Sprintf("length=%d", p.length) }

// Estimate returns log2 n, once a count has ended. Nobody draws in epoch 0, so that is at the end of epoch 1.
func (p *Protocol) Estimate(s State) (log2n float64, ok bool) {
	return p.Output(s), s.Epoch > 1
}

// Validate returns an error for a state that agents which all began as newcomers cannot reach.
//
// The largest epoch is refused too, though four billion epochs lead there. It is followed by 1, so the last agent
// left in it can stay for ever, and keep pulling the others back. An error is better than their wrong estimates.
func (p *Protocol) Validate(s State) error {
	least, greatest := registers.Range(s.Registers[:])
	switch {
	case p.length == 0:
		return errors.New("the protocol has no length: make it with census.New")
	case s.Epoch == 0 && s != State{Depth: s.Depth}:
		return errors.New("a newcomer has an estimate, registers or a share of newcomers")
	case s.Epoch == 1 && s.Estimate > 0:
		return errors.New("there is an estimate in epoch 1, before any count has ended")
	case s.Epoch == math.MaxUint32:
		return errors.New("the epoch is the largest: if all nodes are in it, stop them all and start them anew")
	case s.Epoch > 0 && (least < 1 || greatest > agent.MaxGRV):
		return fmt.Errorf("the registers are from %d to %d, but a draw is from 1 to %d", least, greatest, agent.MaxGRV)
	case s.Estimate > largestEstimate:
		return fmt.Errorf("the estimate is %.2f, but no count gives more than %.2f", p.Output(s), float64(largestEstimate)/resolution)
	case s.Newcomers > largestNewcomers:
		return fmt.Errorf("the share of newcomers is %d, but it stops at %d", s.Newcomers, largestNewcomers)
	}
	if next := s; s.Depth >= p.limit(&s) && p.endEpoch(&next, new(agent.Coins)) {
		return fmt.Errorf("the depth is %d, at which the epoch would have ended", s.Depth)
	}
	return nil
}
