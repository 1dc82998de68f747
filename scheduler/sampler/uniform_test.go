package sampler

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/stattest"
)

// The threshold is drawn freely, since the true one rejects too rarely to be tested.
func TestEachVectorFillIsThePortableOne(t *testing.T) {
	stattest.Property(t, 500, func(t *rapid.T) {
		stream, size := random.Stream(rapid.Uint64().Draw(t, "stream")), rapid.Uint64Range(2, 1e9).Draw(t, "size")
		reject, count := rapid.Uint64Range(0, 40).Draw(t, "64ths")<<58, rapid.IntRange(0, 70).Draw(t, "count")
		want := make([]Pair, count+1)
		after := fillPortably(want[:count], stream, size, reject)
		for _, fill := range vectorFills {
			got := make([]Pair, count+1)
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
	want := make([]Pair, widestGroup)
	after := fillPortably(want, stream, size, least+1)
	require.NotEqual(t, stream.Skip(widestGroup), after)
	for _, fill := range vectorFills {
		require.Equal(t, after, fillWith(fill, want, stream, size, least+1))
	}
}
