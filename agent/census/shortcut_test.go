package census

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/epoch"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/internal/stattest"
)

func TestTheShortcutIsThePortableLoop(t *testing.T) {
	applied, total := 0, 0
	stattest.Property(t, 300, func(t *rapid.T) {
		rng := random.Stream(rapid.Uint64().Draw(t, "seed"))
		p := &Protocol{rapid.SampledFrom([]epoch.Length{1, 2, DefaultLength, 9, epoch.MaxLength}).Draw(t, "length")}
		// Depths lie around the limit of the lowest estimate that an agent may have.
		lowest := rapid.SampledFrom([]uint16{0, 0, 1 << 15}).Draw(t, "lowest estimate")
		// The largest values show a comparison with a sign, or an overflow.
		epochs := rapid.SliceOfN(rapid.SampledFrom([]uint32{0, 1, 2, math.MaxUint32}), 1, 2).Draw(t, "epochs")
		want, pairs := make([]State, 40), make([]agent.Pair, rapid.IntRange(0, 3*processor.PrefetchDistance).Draw(t, "pairs"))
		least, spread := rapid.Uint64Range(0, 6).Draw(t, "least register"), rapid.SampledFrom([]uint64{0, 0x0303030303030303, 0xf0f0f0f0f0f0f0f0}).Draw(t, "spread")
		for i := range want {
			s := &want[i]
			s.Epoch, s.Depth = epochs[rng.IntN(len(epochs))], uint16(int(p.limit(&State{Estimate: lowest}))-10+rng.IntN(20))
			s.Estimate, s.Newcomers = lowest|uint16(rng.Uint64()>>(48+rng.IntN(10))), uint16(rng.Uint64())
			for k := range s.Registers {
				s.Registers[k] = rng.Uint64()&spread + least*0x0101010101010101
			}
		}
		want[0].Depth = math.MaxUint16
		for i := range pairs {
			pairs[i] = agent.Pair{Initiator: int32(rng.IntN(len(want))), Responder: int32(rng.IntN(len(want)))}
		}
		got := slices.Clone(want)
		total += len(pairs)
		for len(pairs) > 0 {
			done := applyPortably(want, pairs, p.length)
			require.Equal(t, done, p.Shortcut(got, pairs))
			require.True(t, slices.Equal(want, got))
			pairs, applied = pairs[min(done+1, len(pairs)):], applied+done
		}
	})
	require.Greater(t, applied, total/3)
}

func TestTheShortcutTouchesNothingOutsideItsStates(t *testing.T) {
	p, states := &Protocol{DefaultLength}, make([]State, 3)[:2]
	require.Equal(t, 1, p.Shortcut(states, []agent.Pair{{Initiator: 1}}))
	for _, pair := range []agent.Pair{{Initiator: 2}, {Responder: 2}, {Initiator: -1}} {
		done := 0
		func() {
			defer func() { _ = recover() }() // the portable loop panics
			done = p.Shortcut(states, []agent.Pair{pair})
		}()
		require.Zero(t, done)
	}
}
