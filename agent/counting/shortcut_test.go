package counting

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

func TestEachShortcutIsThePortableLoop(t *testing.T) {
	applied, total := 0, 0
	stattest.Property(t, 300, func(t *rapid.T) {
		rng := random.Stream(rapid.Uint64().Draw(t, "seed"))
		// The largest values show a comparison with a sign.
		least, factor := rapid.SampledFrom([]uint16{1, 1<<15 - 1, 1<<16 - 3}).Draw(t, "least"), rapid.SampledFrom([]uint32{1, 9000}).Draw(t, "factor")
		p := &Protocol{constants{tau1: 6 * factor, tau2: 2 * factor, tau3: factor, backup: 7 * factor}}
		want, pairs := make([]State, 128), make([]agent.Pair, rapid.IntRange(0, 4*processor.PrefetchDistance).Draw(t, "pairs"))
		for i := range want {
			top := int(least) * int(p.tau1)
			want[i] = State{uint32(top - rng.IntN(top+1)/(1+rng.IntN(4))), uint32(rng.IntN(top)), least + uint16(rng.IntN(3)), least + uint16(rng.IntN(3))}
		}
		want[rng.IntN(len(want))].Interactions = math.MaxUint32
		// With few agents, the pairs of a group depend on each other.
		some := rapid.IntRange(2, len(want)).Draw(t, "agents")
		for i := range pairs {
			pairs[i] = agent.Pair{Initiator: int32(len(want) - 1 - rng.IntN(some)), Responder: int32(len(want) - 1 - rng.IntN(some))}
		}
		// The last agents, who are those that meet, are at the end of a small and of a large population.
		small, large := slices.Clone(want), append(make([]State, fewestForGroups), want...)
		total += len(pairs)
		for len(pairs) > 0 {
			shifted := slices.Clone(pairs)
			for i := range shifted {
				shifted[i] = agent.Pair{Initiator: pairs[i].Initiator + fewestForGroups, Responder: pairs[i].Responder + fewestForGroups}
			}
			done := applyStretch(want, pairs, &p.constants)
			require.Equal(t, done, p.Shortcut(small, pairs))
			require.Equal(t, done, p.Shortcut(large, shifted))
			require.True(t, slices.Equal(want, small) && slices.Equal(want, large[fewestForGroups:]))
			pairs, applied = pairs[min(done+1, len(pairs)):], applied+done
		}
	})
	require.Greater(t, applied, total/2)
}

func TestTheShortcutTouchesNothingOutsideItsStates(t *testing.T) {
	for _, outside := range []agent.Pair{{Initiator: fewestForGroups}, {Responder: fewestForGroups}, {Initiator: -1}} {
		states := slices.Repeat([]State{{Time: 9, Max: 1}}, fewestForGroups+1)
		pairs := []agent.Pair{outside}
		for i := range int32(groupSize) {
			pairs = append(pairs, agent.Pair{Initiator: 2*i + 1, Responder: 2*i + 2})
		}
		p := &Protocol{constants{tau1: 3, tau2: 2, tau3: 1, backup: 1}}
		require.Panics(t, func() { p.Shortcut(states[:fewestForGroups], pairs) })
	}
}
