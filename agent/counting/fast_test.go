package counting

import (
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/stattest"
)

func TestAStateTakesAtMost16Bytes(t *testing.T) {
	assert.LessOrEqual(t, unsafe.Sizeof(State{}), uintptr(16))
	assert.LessOrEqual(t, unsafe.Sizeof(SyntheticState{}), uintptr(16))
}

// Maxima are drawn from so few values that agents often agree, which is when the short path applies.
func TestTheTunedTransitionIsTheLiteralOne(t *testing.T) {
	skipped, total := 0, 0
	stattest.Property(t, 300, func(t *rapid.T) {
		params := Params{K: 2, Tau3: rapid.IntRange(1, 3).Draw(t, "tau3"), Backup: rapid.IntRange(1, 20).Draw(t, "backup"), Overestimate: rapid.IntRange(1, 2).Draw(t, "factor")}
		params.Tau2 = params.Tau3 + rapid.IntRange(1, 3).Draw(t, "hold")
		params.Tau1 = params.Tau2 + rapid.IntRange(1, 3).Draw(t, "exchange")
		p, err := New(params)
		require.NoError(t, err)
		rng, limit := random.Stream(rapid.Uint64().Draw(t, "seed")), rapid.IntRange(1, 4).Draw(t, "limit")
		literal, pairs := make([]State, 6), make([]agent.Pair, 400)
		for i := range literal {
			literal[i] = p.Arbitrary(limit, &rng)
		}
		for i := range pairs {
			u := rng.IntN(6)
			pairs[i] = agent.Pair{Initiator: int32(u), Responder: int32((u + 1 + rng.IntN(5)) % 6)}
		}
		tuned := slices.Clone(literal)
		total += len(pairs)
		for i := 0; i < len(pairs); {
			done := p.Shortcut(tuned, pairs[i:])
			for k, pair := range pairs[i:min(len(pairs), i+done+1)] {
				next, ticked := p.Interact(literal[pair.Initiator], literal[pair.Responder], agent.NewCoins(1, uint64(i+k)))
				require.False(t, ticked && k < done, "the short path swallowed a tick")
				literal[pair.Initiator] = next
				if k == done {
					tuned[pair.Initiator], _ = p.Interact(tuned[pair.Initiator], tuned[pair.Responder], agent.NewCoins(1, uint64(i+k)))
				}
			}
			require.Equal(t, literal, tuned)
			i, skipped = i+done+1, skipped+done
		}
	})
	assert.Greater(t, skipped, total/2, "most interactions should take the short path")
}

func TestSurveyCountsEveryAgentOnce(t *testing.T) {
	p, err := New(Simulation())
	require.NoError(t, err)
	rng := random.New(1, "test")
	for _, n := range []int{1, 7, 5000} {
		states, want, got, union := make([]State, n), map[float64]int{}, map[float64]int{}, State{}
		for i := range states {
			s := p.Arbitrary([]int{1, 60}[i/37%2], &rng)
			states[i], union = s, State{union.Time | s.Time, union.Interactions | s.Interactions, union.Max | s.Max, union.LastMax | s.LastMax}
			want[p.Output(s)]++
		}
		assert.Equal(t, union, p.Survey(states, func(like State, count int) { got[p.Output(like)] += count }))
		assert.Equal(t, want, got)
	}
}

func TestTheShortcutIsTheLiteralTransitionOnAllSmallStates(t *testing.T) {
	p, err := New(Params{K: 1, Tau1: 3, Tau2: 2, Tau3: 1, Backup: 1, Overestimate: 1})
	require.NoError(t, err)
	var all []State
	for i := range 10 * 5 * 4 * 4 {
		all = append(all, State{Time: uint32(i % 10), Interactions: uint32(i / 10 % 5), Max: uint16(i / 50 % 4), LastMax: uint16(i / 200)})
	}
	// Each pair has two agents of its own, so that the vector loop takes it in the larger population.
	pairs := make([]agent.Pair, len(all))
	for i := range pairs {
		pairs[i] = agent.Pair{Initiator: int32(i), Responder: int32(len(all) + i)}
	}
	for _, states := range [][]State{make([]State, 2*len(all)), make([]State, 1e4)} {
		for _, u := range all {
			copy(states, append(slices.Repeat([]State{u}, len(all)), all...))
			stop := -1
			for i, v := range all {
				if i > stop {
					stop = i + p.Shortcut(states, pairs[i:])
				}
				want := u
				if !p.draws(u, v) {
					want, _ = p.transition(u, v, 0)
				}
				if (i == stop) != p.draws(u, v) || states[i] != want {
					t.Fatalf("%+v and %+v gave %+v, want %+v", u, v, states[i], want)
				}
			}
		}
	}
}
