package census_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/census"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
)

func allRegisters(x uint64) [8]uint64 {
	return [8]uint64(slices.Repeat([]uint64{x * 0x0101010101010101}, 8))
}

func TestValidateDrawsEachLineExactly(t *testing.T) {
	type state = census.State
	ones, tens, oneEmpty, oneTooLarge := allRegisters(1), allRegisters(10), allRegisters(1), allRegisters(1)
	oneEmpty[7] >>= 8
	oneTooLarge[3] += 64
	for _, c := range []struct {
		valid, invalid state
		reason         string
	}{
		{state{}, state{Registers: ones}, "newcomer"},
		{state{}, state{Estimate: 1}, "newcomer"},
		{state{}, state{Newcomers: 1}, "newcomer"},
		{state{Epoch: 1, Registers: ones}, state{Epoch: 1, Registers: ones, Estimate: 1}, "epoch 1"},
		{state{Epoch: math.MaxUint32 - 1, Registers: ones}, state{Epoch: math.MaxUint32, Registers: ones}, "largest"},
		{state{Depth: 15}, state{Depth: 16}, "depth"},
		{state{Epoch: 1, Registers: ones}, state{Epoch: 1, Registers: oneEmpty}, "registers"},
		{state{Epoch: 1, Registers: allRegisters(64)}, state{Epoch: 1, Registers: oneTooLarge}, "registers"},
		// 256·(64 + log2 0.7093 − 2·log2 0.4) is 16934.
		{state{Epoch: 2, Registers: ones, Estimate: 16934}, state{Epoch: 2, Registers: ones, Estimate: 16935}, "estimate"},
		{state{Epoch: 2, Registers: ones, Newcomers: 65504}, state{Epoch: 2, Registers: ones, Newcomers: 65505}, "share"},
		// The limit is 5·8 + 16 by the estimate, and 5·9.5 + 16 by registers of 10.
		{state{Epoch: 2, Registers: ones, Estimate: 8 * 256, Depth: 55}, state{Epoch: 2, Registers: ones, Estimate: 8 * 256, Depth: 56}, "depth"},
		{state{Epoch: 2, Registers: tens, Estimate: 8 * 256, Depth: 62}, state{Epoch: 2, Registers: tens, Estimate: 8 * 256, Depth: 63}, "depth"},
	} {
		require.NoError(t, protocol.Validate(c.valid), c.reason)
		require.ErrorContains(t, protocol.Validate(c.invalid), c.reason)
	}
	require.ErrorContains(t, new(census.Protocol).Validate(state{}), "census.New")
}

func TestEveryStateOfARunIsValid(t *testing.T) {
	stattest.Property(t, 15, func(rt *rapid.T) {
		p, err := census.New(rapid.SampledFrom([]int{1, 2, 5, 24}).Draw(rt, "length"))
		require.NoError(rt, err)
		simtest.EachStateUnderChurn(rt, p, p.Validate)
	})
}

// Otherwise one odd message could lead all nodes into states in which they refuse each other.
func TestValidStatesLeadOnlyToValidStates(t *testing.T) {
	rng := random.New(1, "states")
	valid := func() census.State {
		for {
			s := protocol.Arbitrary(1+rng.IntN(70), &rng)
			s.Epoch = []uint32{1, 2, 3, 1 << 31}[rng.IntN(4)]
			if s.Epoch == 1 {
				s.Estimate = 0
			}
			switch rng.IntN(6) {
			case 0:
				s = census.State{Depth: s.Depth}
			case 1:
				s.Registers, s.Newcomers = allRegisters(64), 65504
			}
			for rng.IntN(4) > 0 && protocol.Validate(s) == nil { // towards the epoch's end
				deeper := s
				if deeper.Depth += uint16(1 << rng.IntN(9)); protocol.Validate(deeper) == nil {
					s = deeper
				}
			}
			if protocol.Validate(s) == nil {
				return s
			}
		}
	}
	for range 300 {
		states := [2]census.State{valid(), valid()}
		for i := range uint64(400) {
			states[i%2], _ = protocol.Interact(states[i%2], states[1-i%2], agent.NewCoins(random.Stream(rng.Uint64()), 0))
			require.NoError(t, protocol.Validate(states[i%2]))
		}
	}
}

func TestThereIsAnEstimateOnceACountHasEnded(t *testing.T) {
	for s, want := range map[census.State]bool{
		{}:         false,
		{Epoch: 1}: false,
		{Epoch: 2}: true, // a count of one
	} {
		_, ok := protocol.Estimate(s)
		assert.Equal(t, want, ok, s)
	}
}
