package check_test

import (
	"iter"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	rulefile "github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/check"
)

// oneInfected has one agent in the second state, and the others in the first.
func oneInfected(n int) iter.Seq2[[]scheduler.Group[rulefile.State], error] {
	return func(yield func([]scheduler.Group[rulefile.State], error) bool) {
		yield([]scheduler.Group[rulefile.State]{{State: 0, Agents: n - 1}, {State: 1, Agents: 1}}, nil)
	}
}

// sirTime is the mean time until nobody is infected, by the first step of the chain.
func sirTime(s, i, volume float64) float64 {
	if i == 0 {
		return 0
	}
	infection, recovery, after := 3*s*i/volume, 0.5*i, 0.0
	if s > 0 {
		after = infection * sirTime(s-1, i+1, volume)
	}
	return (1 + after + recovery*sirTime(s, i-1, volume)) / (infection + recovery)
}

func TestExactAnswersWithRatesAreThoseOfTheContinuousChainAtEachSize(t *testing.T) {
	p, err := rulefile.ParseRates("S + I -> 2I @ 3\nI -> R @ 0.5", false)
	require.NoError(t, err)
	for _, p.Volume = range []float64{0, 7} {
		r, err := check.Run(t.Context(), p, oneInfected, check.Config{LeastAgents: 2, MostAgents: 6, Exact: true})
		require.NoError(t, err)
		require.Len(t, r.Sizes, 5)
		for _, size := range r.Sizes {
			n, volume := float64(size.Agents), p.Volume
			if volume == 0 {
				volume = n
			}
			assert.InEpsilon(t, sirTime(n-1, 1, volume), size.MeanTime, 1e-12)
		}
	}

	_, err = check.Run(t.Context(), p, oneInfected, check.Config{LeastAgents: 1, Exact: true})
	require.ErrorContains(t, err, "two agents must always be up")
}
