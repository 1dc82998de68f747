package agent_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

func chances(t *testing.T, maxGRV int, draw func(agent.Coins) int) map[int]float64 {
	t.Helper()
	all, last := map[int]float64{}, 0
	_, err := agent.ListCoins(maxGRV, func(c agent.Coins) { last = draw(c) }, func(chance float64) { all[last] += chance })
	require.NoError(t, err)
	return all
}

func TestListedCoinsFallEveryWayWithItsChance(t *testing.T) {
	assert.Equal(t, map[int]float64{-1: 0.5, 0: 0.125, 1: 0.125, 2: 0.125, 3: 0.125}, chances(t, 0, func(c agent.Coins) int {
		if c.Flip() {
			return -1
		}
		return c.IntN(4)
	}))
	assert.InDeltaMapValues(t, map[int]float64{1: 1.0 / 4, 2: 5.0 / 16, 3: 7.0 / 16}, chances(t, 3, func(c agent.Coins) int { return c.GRV(2) }), 1e-15)
}

func TestCopiesOfListedCoinsAgreeAndSplitOnesDoNot(t *testing.T) {
	difference := func(a, b agent.Coins) int { return a.IntN(2) - b.IntN(2) }
	assert.Equal(t, map[int]float64{0: 1}, chances(t, 0, func(c agent.Coins) int { return difference(c, c) }))
	assert.Equal(t, map[int]float64{-1: 0.25, 0: 0.5, 1: 0.25}, chances(t, 0, func(c agent.Coins) int { return difference(c.Split(), c.Split()) }))
}

func TestCoinsThatCannotBeListedAreRefusedWithTheirLine(t *testing.T) {
	for want, draw := range map[string]func(agent.Coins){
		`listing_test.go:\d+ draws a real number`: func(c agent.Coins) { c.Float64() },
		`listing_test.go:\d+ draws GRV\(1\)`:      func(c agent.Coins) { c.GRV(1) },
		`listing_test.go:\d+ draws IntN\(100000`:  func(c agent.Coins) { c.IntN(100_000) },
		`listing_test.go:\d+ takes for IntN\(3\)`: func(c agent.Coins) { new(c).Flip(); c.IntN(3) },
		`more than 65536 ways`:                    func(c agent.Coins) { c.IntN(300); c.IntN(300) },
	} {
		_, err := agent.ListCoins(0, draw, func(float64) {})
		require.ErrorIs(t, err, agent.ErrUnlistable)
		assert.Regexp(t, want, err.Error())
	}
}

func TestBeforeUndoesADraw(t *testing.T) {
	for s := random.Stream(1); s < 100; s++ {
		assert.Equal(t, s, random.Before(new(s).Uint64()))
	}
}
