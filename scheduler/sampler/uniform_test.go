package sampler

import (
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/stattest"
)

// The threshold is drawn freely, since the true one rejects too rarely to be tested.
func TestFillIsThePortableOne(t *testing.T) {
	stattest.Property(t, 200, func(t *rapid.T) {
		stream, size := random.Stream(rapid.Uint64().Draw(t, "stream")), rapid.Uint64Range(2, 1e9).Draw(t, "size")
		reject, count := rapid.Uint64Range(0, 3).Draw(t, "quarters")<<62, rapid.IntRange(0, 50).Draw(t, "count")
		want, got := make([]Pair, count+1), make([]Pair, count+1)
		require.Equal(t, fillPortably(want[:count], stream, size, reject), fill(got[:count], stream, size, reject))
		require.Equal(t, want, got)
	})
}
