package processor

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/stattest"
)

func TestApplyingTheCensusIsThePortableLoop(t *testing.T) {
	applied, total := 0, 0
	stattest.Property(t, 300, func(t *rapid.T) {
		rng := random.Stream(rapid.Uint64().Draw(t, "seed"))
		limit := &EpochLimit{Least: rapid.SampledFrom([]uint32{16, 1 << 15}).Draw(t, "least"), Length: rapid.Uint32Range(1, 9).Draw(t, "length"), MaxEstimate: 900}
		// The largest values show a comparison with a sign, or an overflow.
		epochs := rapid.SliceOfN(rapid.SampledFrom([]uint32{0, 1, 2, math.MaxUint32}), 1, 2).Draw(t, "epochs")
		want, pairs := make([]censusState, 40), make([]agent.Pair, rapid.IntRange(0, 3*PrefetchDistance).Draw(t, "pairs"))
		least, spread := rapid.Uint64Range(0, 6).Draw(t, "least register"), rapid.SampledFrom([]uint64{0, 0x0303030303030303, 0xf0f0f0f0f0f0f0f0}).Draw(t, "spread")
		for i := range want {
			s := &want[i]
			s.Epoch, s.Depth = epochs[rng.IntN(len(epochs))], uint16(int(limit.Least)-10+rng.IntN(20))
			s.Estimate, s.Newcomers = uint16(rng.Uint64()>>(48+rng.IntN(10))), uint16(rng.Uint64())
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
			done := censusPortably(want, pairs, limit)
			require.Equal(t, done, ApplyCensus(got, pairs, limit))
			require.True(t, slices.Equal(want, got))
			pairs, applied = pairs[min(done+1, len(pairs)):], applied+done
		}
	})
	require.Greater(t, applied, total/3)
}

func TestApplyingTheCensusTouchesNothingOutsideItsStates(t *testing.T) {
	states := make([]censusState, 3)
	requireInRange(t, func(pairs []agent.Pair) int { return ApplyCensus(states[:2], pairs, &EpochLimit{Least: 9}) })
}
