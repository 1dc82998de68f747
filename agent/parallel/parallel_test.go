package parallel_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/stattest"
)

func Example() {
	tenth := parallel.Units(0.1)
	fmt.Println(tenth+tenth+tenth, 10*tenth == parallel.Unit)
	// Output: 0.3 true
}

func TestParseUndoesString(t *testing.T) {
	stattest.Property(t, 500, func(t *rapid.T) {
		want := parallel.Time(rapid.Int64Range(0, 9e18).Draw(t, "time"))
		got, err := parallel.Parse(want.String())
		require.NoError(t, err)
		require.Equal(t, want, got)
	})
	for _, bad := range []string{"", "-1", "NaN", "Inf", "1e10", "soon"} {
		_, err := parallel.Parse(bad)
		require.Error(t, err, bad)
	}
}

func TestAgendaIsAStableSort(t *testing.T) {
	stattest.Property(t, 100, func(t *rapid.T) {
		times := rapid.SliceOf(rapid.IntRange(0, 9)).Draw(t, "times")
		var agenda parallel.Agenda[int]
		want, got := []int{}, []int{}
		for i, at := range times {
			agenda.Add(parallel.Time(at), i)
			if i%3 > 0 {
				want = append(want, i)
			}
		}
		agenda.Keep(func(i int) bool { return i%3 > 0 })
		for agenda.Next() != parallel.Never {
			got = append(got, agenda.Pop())
		}
		slices.SortStableFunc(want, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
		require.Equal(t, want, got)
	})
}

func TestUnitsRoundsHalvesAwayFromZero(t *testing.T) {
	rng := random.New(1, "units")
	for range 100_000 {
		// An odd multiple of 1/1024 lies half way between two billionths.
		halfWay, anywhere := float64(rng.IntN(1e6)-5e5)/1024, math.Ldexp(rng.Float64()-0.5, rng.IntN(60)-30)
		for _, x := range []float64{halfWay, math.Nextafter(halfWay, 0), anywhere} {
			whole, fraction := math.Modf(x)
			if want := parallel.Time(whole)*parallel.Unit + parallel.Time(math.Round(fraction*1e9)); parallel.Units(x) != want {
				t.Fatalf("%v units are %v, want %v", x, parallel.Units(x), want)
			}
		}
	}
	require.Equal(t, parallel.Never, parallel.Units(math.NaN()))
	require.Equal(t, -parallel.Never, parallel.Units(math.Inf(-1)))
}
