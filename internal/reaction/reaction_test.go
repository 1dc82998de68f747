package reaction_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/internal/reaction"
	"github.com/popemu/popemu/internal/stattest"
)

// Five agents in the volume 10 need 5·3 turns for C, and 5·4/10·(4 + 2)/2 for the pairs of A and B.
func TestTheCoinsAndTheListedOutcomesGiveEachReactionItsRate(t *testing.T) {
	const a, b, c, turns, draws = 0, 1, 2, 21, 40_000
	r, err := rules.ParseRates("volume = 10\nA + B -> 2B @ 4\nB + A -> 2C @ 2\nA -> C @ 1\nC -> A @ 3", false)
	require.NoError(t, err)
	p := reaction.New(r)
	require.InDelta(t, turns, p.Fit(5), 1e-12)

	want := map[[2]rules.State]float64{{c, b}: 5.0 / turns, {b, b}: 4.0 / turns, {c, c}: 2.0 / turns}
	listed, below := map[[2]rules.State]float64{}, 0.0
	for _, o := range p.Outcomes(a, b) {
		listed[[2]rules.State{o.Initiator, o.Responder}], below = o.Chance, below+o.Chance
	}
	assert.InDelta(t, 1, below, 1e-12, "the part of the coin that only C uses is listed too")

	drawn, single := map[[2]rules.State]int{}, 0
	for turn := range uint64(draws) {
		u, v, coins := rules.State(a), rules.State(b), agent.NewCoins(1, turn)
		p.Update(&u, &v, coins)
		drawn[[2]rules.State{u, v}]++
		if p.IsSingle(coins) {
			require.EqualValues(t, b, v)
			require.NotEqualValues(t, b, u)
			single++
		}
	}
	stattest.Count(t, 15.0/turns, draws, single, "turns for one agent")
	for outcome, chance := range want {
		assert.InDelta(t, chance, listed[outcome], 1e-12)
		stattest.Count(t, chance, draws, drawn[outcome], "an outcome")
	}
	assert.Equal(t, []bool{true, true, false}, []bool{p.Enabled(b, a), p.Enabled(c, b), p.Enabled(b, c)})
}
