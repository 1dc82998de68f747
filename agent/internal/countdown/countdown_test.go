package countdown

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/internal/stattest"
)

type short struct {
	timer
	key uint32
}

type long struct {
	timer
	key uint64
	_   [3]uint64
}

// checkApply has one agent whose key may differ, in its highest bit.
func checkApply[S any](t *testing.T, build func(clock timer, odd uint32) S) {
	t.Helper()
	applied := 0
	stattest.Property(t, 500, func(t *rapid.T) {
		rng := random.Stream(rapid.Uint64().Draw(t, "seed"))
		want, pairs := make([]S, 20), make([]agent.Pair, rapid.IntRange(0, 3*processor.PrefetchDistance).Draw(t, "pairs"))
		// Times near 2^31 show a comparison with a sign, and those near 2^32 an overflow.
		earliest := rapid.SampledFrom([]uint32{0, 3, 100, 1<<31 - 2, 1<<32 - 4}).Draw(t, "earliest")
		for i := range want {
			want[i] = build(timer{earliest + uint32(rng.IntN(4)), uint32(rng.IntN(3))}, 0)
		}
		want[0] = build(timer{earliest + 2, 0}, rapid.Uint32Range(0, 1).Draw(t, "odd"))
		for i := range pairs {
			pairs[i] = agent.Pair{Initiator: int32(rng.IntN(len(want))), Responder: int32(rng.IntN(len(want)))}
		}
		got, limits := slices.Clone(want), &Limits{Key: KeyOf(&want[1]), Bytes: 12, Interactions: rapid.Uint32Range(1, 30).Draw(t, "interactions")}
		limits.Around(earliest+1, rapid.Uint32Range(1, 4).Draw(t, "least"), rapid.Uint32Range(0, 30).Draw(t, "lead"))
		for len(pairs) > 0 {
			done := applyPortably(want, pairs, limits)
			require.Equal(t, done, Apply(got, pairs, limits))
			require.Equal(t, want, got)
			pairs, applied = pairs[min(done+1, len(pairs)):], applied+done
		}
	})
	require.Greater(t, applied, 500)
}

func TestTheCountdownIsThePortableOne(t *testing.T) {
	checkApply(t, func(clock timer, odd uint32) short { return short{clock, 7 | odd<<31} })
	checkApply(t, func(clock timer, odd uint32) long { return long{timer: clock, key: 7 | uint64(odd)<<63} })
}

func TestTheTimesAroundOneAreNoFurtherApartThanTheLead(t *testing.T) {
	for _, c := range []struct{ time, least, lead, first, last uint32 }{
		{100, 1, 11, 95, 106}, {3, 1, 10, 1, 11}, {100, 98, 10, 98, 108}, {math.MaxUint32, 1, 10, math.MaxUint32 - 5, math.MaxUint32},
	} {
		var limits Limits
		limits.Around(c.time, c.least, c.lead)
		require.Equal(t, Limits{Time: c.first, Span: c.last - c.first}, limits)
	}
}

func TestTheCountdownTouchesNothingOutsideItsStates(t *testing.T) {
	states, limits := slices.Repeat([]short{{timer: timer{time: 9}}}, 3)[:2], &Limits{Span: 9, Interactions: 9}
	require.Equal(t, 1, Apply(states, []agent.Pair{{Initiator: 1}}, limits))
	for _, pair := range []agent.Pair{{Initiator: 2}, {Responder: 2}, {Initiator: -1}} {
		done := 0
		func() {
			defer func() { _ = recover() }() // the portable loop panics
			done = Apply(states, []agent.Pair{pair}, limits)
		}()
		require.Zero(t, done)
	}
}
