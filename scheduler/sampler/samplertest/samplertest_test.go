package samplertest_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/sampler"
	"github.com/popemu/popemu/scheduler/sampler/samplertest"
)

func Example() {
	fmt.Println(samplertest.Check(func() sampler.Sampler { return sampler.Ring{} }))
	// Output: <nil>
}

// flawed lets the first agent meet the one that a function picks.
type flawed struct {
	persist.Nothing
	pick func(n int) int
}

func (f flawed) Next(n int, _ *random.Stream) (sampler.Pair, error) {
	return sampler.Pair{Responder: int32(f.pick(n))}, nil
}

func TestFindsEachKindOfFlaw(t *testing.T) {
	shared := random.New(1, "shared")
	for want, pick := range map[string]func() func(int) int{
		"the pair (0, 0)":               func() func(int) int { return func(int) int { return 0 } },
		"and churn: the scheduler fail": func() func(int) int { return func(int) int { return 15 } },
		"one seed gave different pairs": func() func(int) int { return func(n int) int { return 1 + shared.IntN(n-1) } },
		"after a checkpoint": func() func(int) int {
			own := random.New(1, "own")
			return func(n int) int { return 1 + own.IntN(n-1) }
		},
	} {
		require.ErrorContains(t, samplertest.Check(func() sampler.Sampler { return flawed{pick: pick()} }, 16), want)
	}
}

// lopsided draws uniformly in bulk, but along a ring one by one.
type lopsided struct{ sampler.Ring }

func (lopsided) Fill(pairs []sampler.Pair, n int, rng *random.Stream) {
	sampler.Uniform{}.Fill(pairs, n, rng)
}

func TestFindsAFillThatDiffersFromNext(t *testing.T) {
	require.ErrorContains(t, samplertest.Check(func() sampler.Sampler { return lopsided{} }), "where Next gave")
}
