package doty

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/internal/stattest"
)

// The signals lie among other bytes, which must stay as they are.
func TestSharingSignalsIsThePortableLoop(t *testing.T) {
	stattest.Property(t, 200, func(t *rapid.T) {
		want := rapid.SliceOfN(rapid.Byte(), 160, 160).Draw(t, "bytes")
		got := slices.Clone(want)
		zeros := shareAndDecayPortably((*[Groups]byte)(want[60:]), (*[Groups]byte)(want[110:]))
		require.Equal(t, zeros, shareAndDecay((*[Groups]byte)(got[60:]), (*[Groups]byte)(got[110:])))
		require.Equal(t, want, got)
	})
}
