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

// The threshold is drawn freely, since the true one rejects too rarely to be tested.
func TestEachVectorFillIsThePortableOne(t *testing.T) {
	stattest.Property(t, 500, func(t *rapid.T) {
		stream, size := random.Stream(rapid.Uint64().Draw(t, "stream")), rapid.Uint64Range(2, 1e9).Draw(t, "size")
		reject, count := rapid.Uint64Range(0, 40).Draw(t, "64ths")<<58, rapid.IntRange(0, 70).Draw(t, "count")
		want := make([]agent.Pair, count+1)
		after := fillPortably(want[:count], stream, size, reject)
		for _, fill := range vectorFills {
			got := make([]agent.Pair, count+1)
			require.Equal(t, after, fillWith(fill, got[:count], stream, size, reject))
			require.Equal(t, want, got)
		}
	})
}

func TestEachVectorFillRejectsARemainderJustBelowTheThreshold(t *testing.T) {
	const size, stream = 1000, random.Stream(1)
	least := uint64(math.MaxUint64)
	for i := range uint64(widestGroup) {
		least = min(least, stream.Skip(i+1).Last()*size*(size-1))
	}
	want := make([]agent.Pair, widestGroup)
	after := fillPortably(want, stream, size, least+1)
	require.NotEqual(t, stream.Skip(widestGroup), after)
	for _, fill := range vectorFills {
		require.Equal(t, after, fillWith(fill, want, stream, size, least+1))
	}
}

func TestTheBytesAreThoseOfThePortableLoops(t *testing.T) {
	stattest.Property(t, 200, func(t *rapid.T) {
		wantWords := rapid.SliceOfN(rapid.Uint64(), 20, 20).Draw(t, "words")
		gotWords, count := slices.Clone(wantWords), 2*rapid.IntRange(1, 4).Draw(t, "count")
		maxOfBytesPortably(&wantWords[1], &wantWords[10], count)
		MaxOfBytes(&gotWords[1], &gotWords[10], count)
		require.Equal(t, wantWords, gotWords)

		want := rapid.SliceOfN(rapid.Byte(), 160, 160).Draw(t, "bytes")
		got := slices.Clone(want)
		zeros := shareAndDecayPortably((*[DecayingBytes]byte)(want[60:]), (*[DecayingBytes]byte)(want[110:]))
		require.Equal(t, zeros, ShareAndDecay((*[DecayingBytes]byte)(got[60:]), (*[DecayingBytes]byte)(got[110:])))
		require.Equal(t, want, got)
	})
}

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
		RaiseToGRVs(&got[0], count, stream)
		raisePortably(portable[:count], stream)
		require.Equal(t, want, got)
		require.Equal(t, want, portable)
	})
}

func TestADrawWithoutTailsIsTheLargestGRV(t *testing.T) {
	words, stream := make([]uint64, 2), random.Stream(0).Skip(math.MaxUint64) // the stream 0 yields 0
	RaiseToGRVs(&words[0], 1, stream)
	raisePortably(words[1:], stream)
	require.EqualValues(t, agent.MaxGRV, words[0]&0xff)
	require.EqualValues(t, agent.MaxGRV, words[1]&0xff)
}

func TestExponentialsAreThePortableOnesToTheLastBit(t *testing.T) {
	stattest.Property(t, 300, func(t *rapid.T) {
		// The second stream begins with the least draw, and so the largest number.
		wantStream := rapid.SampledFrom([]random.Stream{random.Stream(rapid.Uint64().Draw(t, "seed")), random.Stream(0).Skip(math.MaxUint64)}).Draw(t, "stream")
		count, stream := rapid.IntRange(0, 3000).Draw(t, "count"), wantStream
		want, got := make([]float64, count+1), make([]float64, count+1)
		exponentialsPortably(want[:count], &wantStream)
		Exponentials(got[:count], &stream)
		require.True(t, slices.Equal(want, got))
		require.Equal(t, wantStream, stream)
	})
}

// One bit differs from the rest of its column, since random bytes would leave nothing to be missed.
func TestFoldingMissesNoBitOfAnyRow(t *testing.T) {
	stattest.Property(t, 500, func(t *rapid.T) {
		width := rapid.SampledFrom([]int{8, 12, 45, VectorBytes, 3 * VectorBytes}).Draw(t, "width")
		row := rapid.SliceOfN(rapid.Byte(), width, width).Draw(t, "row")
		rows := slices.Repeat(row, rapid.IntRange(1, 70).Draw(t, "rows"))
		place, bit := rapid.IntRange(0, len(rows)-1).Draw(t, "byte"), byte(1)<<rapid.IntRange(0, 7).Draw(t, "bit")
		rows[place] ^= bit
		wantAny, wantAll := slices.Clone(row), slices.Clone(row)
		wantAny[place%width] |= bit
		wantAll[place%width] &^= bit
		for _, fold := range []func(inAny, inAll, rows []byte){FoldRows, foldPortably} {
			inAny, inAll := slices.Clone(row), slices.Clone(row)
			fold(inAny, inAll, rows)
			require.Equal(t, wantAny, inAny)
			require.Equal(t, wantAll, inAll)
		}
	})
}
