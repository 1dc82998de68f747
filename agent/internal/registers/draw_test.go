package registers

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

func TestRaisingToGRVsDrawsAsTheCoinsDo(t *testing.T) {
	stattest.Property(t, 200, func(t *rapid.T) {
		coins := agent.NewCoins(random.Stream(rapid.Uint64().Draw(t, "seed")), 0)
		before, count := rapid.SliceOfN(rapid.Uint64(), 10, 10).Draw(t, "words"), rapid.IntRange(1, 9).Draw(t, "count")
		want, stream := slices.Clone(before), new(coins).Reserve(8*count)
		for i := range 8 * count {
			word, shift := &want[i/8], i%8*8
			*word = *word&^(0xff<<shift) | max(*word>>shift&0xff, uint64(coins.GRV(1)))<<shift
		}
		got, portable := slices.Clone(before), slices.Clone(before)
		raise(got[:count], stream)
		raisePortably(portable[:count], stream)
		require.Equal(t, want, got)
		require.Equal(t, want, portable)
	})
}

func TestADrawWithoutTailsIsTheLargestGRV(t *testing.T) {
	words, stream := make([]uint64, 2), random.Stream(0).Skip(math.MaxUint64) // the stream 0 yields 0
	raise(words[:1], stream)
	raisePortably(words[1:], stream)
	require.EqualValues(t, agent.MaxGRV, words[0]&0xff)
	require.EqualValues(t, agent.MaxGRV, words[1]&0xff)
}
