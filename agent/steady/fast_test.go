package steady_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/stattest"
)

// The clocks are drawn from so few values that agents often agree. Some are newcomers with a time.
func TestTheShortcutIsTheTransition(t *testing.T) {
	applied := 0
	stattest.Property(t, 300, func(t *rapid.T) {
		rng, least := random.Stream(rapid.Uint64().Draw(t, "seed")), rapid.Uint16Range(0, 3).Draw(t, "least max")
		want, pairs := make([]state, 12), make([]agent.Pair, 100)
		gathering := rapid.Bool().Draw(t, "most gather")
		for i := range want {
			want[i] = protocol.Arbitrary(20, &rng)
			want[i].Estimate, want[i].Gathering = uint16(rng.IntN(12)/11), gathering != (rng.IntN(12) == 0)
			want[i].Clock = counting.State{Time: uint32(10 + rng.IntN(8)), Max: least + uint16(rng.IntN(8)/7), LastMax: 3}
		}
		for i := range pairs {
			u := rng.IntN(len(want))
			pairs[i] = agent.Pair{Initiator: int32(u), Responder: int32((u + 1 + rng.IntN(len(want)-1)) % len(want))}
		}
		for len(pairs) > 0 {
			got := slices.Clone(want)
			done := protocol.Shortcut(got, pairs)
			for i, pair := range pairs[:done] {
				next, ticked := protocol.Interact(want[pair.Initiator], want[pair.Responder], agent.NewCoins(rng, uint64(i)))
				require.False(t, ticked)
				want[pair.Initiator] = next
			}
			require.Equal(t, want, got)
			pairs, applied = pairs[min(done+1, len(pairs)):], applied+done
		}
	})
	require.Greater(t, applied, 1000)
}
