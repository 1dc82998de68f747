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

func TestTheShortcutIsTheTransitionUpToTheLimitOfAnEpoch(t *testing.T) {
	stattest.Property(t, 2000, func(t *rapid.T) {
		length := rapid.SampledFrom([]int{1, census.DefaultLength, 1000}).Draw(t, "length")
		p, err := census.New(length)
		require.NoError(t, err)
		rng := random.Stream(rapid.Uint64().Draw(t, "seed"))
		u, v := p.Arbitrary(90, &rng), p.Arbitrary(90, &rng)
		limit := 16 + length*min(int(u.Estimate), 64*256)/256
		for _, s := range []*census.State{&u, &v} {
			s.Epoch, s.Depth = []uint32{0, 1, math.MaxUint32}[rng.IntN(3)], uint16(limit-rng.IntN(4))
		}
		want, applies := u, int(u.Depth) < limit && (u.Epoch > v.Epoch || u.Epoch == v.Epoch && int(v.Depth)+1 < limit)
		if applies {
			want, _ = p.Interact(u, v, agent.Coins{})
		}
		states := []census.State{u, v}
		require.Equal(t, applies, p.Shortcut(states, []agent.Pair{{Responder: 1}}) == 1)
		require.Equal(t, []census.State{want, v}, states)
	})
}

func TestAnEpochEndsAtTheDepthThatItsCountCallsFor(t *testing.T) {
	rng := random.New(1, "registers")
	for limit := range 60 {
		u := census.State{Epoch: 2, Registers: protocol.Arbitrary(1+limit%3, &rng).Registers}
		for i := range u.Registers {
			u.Registers[i] += uint64(limit) * 0x0101010101010101
		}
		u.Depth = 16 + uint16(census.DefaultLength*registers.Estimate(&u.Registers))
		_, ticked := protocol.Interact(u, census.State{Epoch: 1}, agent.Coins{})
		require.True(t, ticked)
		u.Depth--
		_, ticked = protocol.Interact(u, census.State{Epoch: 1}, agent.Coins{})
		require.False(t, ticked)
	}
}
