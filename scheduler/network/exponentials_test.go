package network

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/stattest"
)

func TestExponentialsAreThePortableOnesToTheLastBit(t *testing.T) {
	stattest.Property(t, 300, func(t *rapid.T) {
		// The second stream begins with the least draw, and so the largest number.
		wantStream := rapid.SampledFrom([]random.Stream{random.Stream(rapid.Uint64().Draw(t, "seed")), random.Stream(0).Skip(math.MaxUint64)}).Draw(t, "stream")
		count, stream := rapid.IntRange(0, 3000).Draw(t, "count"), wantStream
		want, got := make([]float64, count+1), make([]float64, count+1)
		exponentialsPortably(want[:count], &wantStream)
		exponentials(got[:count], &stream)
		require.True(t, slices.Equal(want, got))
		require.Equal(t, wantStream, stream)
	})
}
