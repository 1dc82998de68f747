package census_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/census"
	"github.com/popemu/popemu/agent/internal/registers"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/stattest"
)

func TestTheShortcutIsTheTransitionUpToTheEndOfAnEpoch(t *testing.T) {
	beyond := 0
	stattest.Property(t, 3000, func(t *rapid.T) {
		length := rapid.SampledFrom([]int{1, census.DefaultLength, 1000}).Draw(t, "length")
		p, err := census.New(length)
		require.NoError(t, err)
		rng := random.Stream(rapid.Uint64().Draw(t, "seed"))
		u, v := p.Arbitrary([]int{1, 90}[rng.IntN(2)], &rng), p.Arbitrary(1, &rng)
		// Equal registers give the lowest estimate that their least one can.
		least := rng.IntN(rng.IntN(70) + 1)
		for i := range v.Registers {
			v.Registers[i] = uint64(least) * 0x0101010101010101
		}
		limit := 16 + length*min(int(u.Estimate), 64*256)/256
		near := []int{limit, 16 + length*max(0, min(least-rng.IntN(3), 64))}[rng.IntN(2)]
		for _, s := range []*census.State{&u, &v} {
			s.Epoch, s.Depth = []uint32{0, 1, math.MaxUint32}[rng.IntN(3)], uint16(near-rng.IntN(4))
		}
		want, ticked := p.Interact(u, v, agent.Coins{})
		states := []census.State{u, v}
		if p.Shortcut(states, []agent.Pair{{Responder: 1}}) == 0 {
			require.True(t, ticked || u.Epoch < v.Epoch || int(want.Depth) >= limit, "it stopped for no reason")
			want, ticked = u, false
		}
		require.False(t, ticked)
		require.Equal(t, []census.State{want, v}, states)
		if want.Depth > u.Depth && int(want.Depth) >= limit {
			beyond++
		}
	})
	require.Greater(t, beyond, 10, "the registers should often put off the end")
}

func TestAnEpochEndsAtTheDepthThatItsCountCallsFor(t *testing.T) {
	rng := random.New(1, "registers")
	for limit := range 60 {
		u := census.State{Epoch: 2, Registers: protocol.Arbitrary(1+limit%3, &rng).Registers}
		for i := range u.Registers {
			u.Registers[i] += uint64(limit) * 0x0101010101010101
		}
		u.Depth = 16 + uint16(census.DefaultLength*registers.Estimate(u.Registers[:]))
		_, ticked := protocol.Interact(u, census.State{Epoch: 1}, agent.Coins{})
		require.True(t, ticked)
		u.Depth--
		_, ticked = protocol.Interact(u, census.State{Epoch: 1}, agent.Coins{})
		require.False(t, ticked)
	}
}
