package bitwise

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/stattest"
)

// requireOneBitIsFound flips one bit of one value, among others that are all the same.
func requireOneBitIsFound[T comparable](t *rapid.T) {
	var common T
	size := len(bytesOf(&common))
	copy(bytesOf(&common), rapid.SliceOfN(rapid.Byte(), size, size).Draw(t, "common"))
	odd, wantAny, wantAll := common, common, common
	place, bit := rapid.IntRange(0, size-1).Draw(t, "byte"), byte(1)<<rapid.IntRange(0, 7).Draw(t, "bit")
	bytesOf(&odd)[place] ^= bit
	bytesOf(&wantAny)[place] |= bit
	bytesOf(&wantAll)[place] &^= bit

	values := make([]T, rapid.IntRange(2, 20*rowValues).Draw(t, "values"))
	for i := range values {
		values[i] = common
	}
	values[rapid.IntRange(0, len(values)-1).Draw(t, "odd")] = odd
	inAny, inAll := fold(values)
	require.Equal(t, wantAny, inAny)
	require.Equal(t, wantAll, inAll)
}

func TestFoldMissesNoBitOfAnyValue(t *testing.T) {
	stattest.Property(t, 500, requireOneBitIsFound[[8]byte])
	stattest.Property(t, 500, requireOneBitIsFound[[3]uint32])
	stattest.Property(t, 500, requireOneBitIsFound[[45]byte])
	stattest.Property(t, 500, requireOneBitIsFound[[10]uint64])
}

func TestSurveyCountsEveryStateUnderItsKey(t *testing.T) {
	type state struct {
		other [3]uint16
		key   uint16
	}
	stattest.Property(t, 200, func(t *rapid.T) {
		rng, keys := random.Stream(rapid.Uint64().Draw(t, "seed")), rapid.SampledFrom([]int{1, 2, 30, 1 << 16}).Draw(t, "keys")
		states, want, got := make([]state, rapid.IntRange(1, 2000).Draw(t, "states")), map[uint16]int{}, map[uint16]int{}
		var union state
		for i := range states {
			s := state{[3]uint16{2: uint16(rng.IntN(50))}, uint16(rng.IntN(keys))}
			states[i], union = s, state{[3]uint16{2: union.other[2] | s.other[2]}, union.key | s.key}
			want[s.key]++
		}
		require.Equal(t, union, Survey(states, state{key: math.MaxUint16}, func(like state, count int) { got[like.key] += count }))
		require.Equal(t, want, got)
	})
}

// With 2^16 values, many states collide in the table.
func TestGroupEqualCountsEveryStateWithItsEquals(t *testing.T) {
	stattest.Property(t, 200, func(t *rapid.T) {
		const width = 4
		rng, values := random.Stream(rapid.Uint64().Draw(t, "seed")), rapid.SampledFrom([]int{1, 2, 30, 1 << 16}).Draw(t, "values")
		used, shift := rapid.IntRange(1, width).Draw(t, "used"), rapid.SampledFrom([]int{0, 48}).Draw(t, "shift")
		var rows [][width]int64
		want, got := map[[width]int64]int{}, map[[width]int64]int{}
		for range rapid.IntRange(0, 2000).Draw(t, "states") {
			var state [width]int64
			state[rng.IntN(used)] = int64(rng.IntN(values)) << shift
			rows = append(rows, state)
			want[state]++
		}
		GroupEqual(rows, func(first, count int) { got[rows[first]] += count })
		require.Equal(t, want, got)
	})
}

func TestASurveyAllocatesNothing(t *testing.T) {
	states, total := [][2]uint32{{1, 2}, {3, 4}}, 0
	require.Zero(t, testing.AllocsPerRun(10, func() {
		Survey(states, [2]uint32{1: math.MaxUint32}, func(_ [2]uint32, count int) { total += count })
	}))
}

func TestGroupEqualSeparatesStatesWithOneHash(t *testing.T) {
	a, b := [4]int64{2: 1}, [4]int64{}
	b[3] = int64(Hash(&a))
	require.Equal(t, Hash(&a), Hash(&b))
	var firsts []int
	GroupEqual([][4]int64{a, b}, func(first, _ int) { firsts = append(firsts, first) })
	require.Equal(t, []int{0, 1}, firsts)
}
