package processor

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/internal/stattest"
)

func TestMaxOfBytesIsThePortableLoop(t *testing.T) {
	stattest.Property(t, 200, func(t *rapid.T) {
		wantWords := rapid.SliceOfN(rapid.Uint64(), 20, 20).Draw(t, "words")
		gotWords, count := slices.Clone(wantWords), 2*rapid.IntRange(1, 4).Draw(t, "count")
		maxOfBytesPortably(&wantWords[1], &wantWords[10], count)
		MaxOfBytes(&gotWords[1], &gotWords[10], count)
		require.Equal(t, wantWords, gotWords)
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
