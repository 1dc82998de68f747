package simtest

import (
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/network"
)

// EachStateUnderChurn draws a run of a one-way protocol from fresh agents, with churn and faults but no
// corruption. Every state that an agent takes must pass check.
func EachStateUnderChurn[S comparable](t *rapid.T, p agent.Protocol[S], check func(S) error) {
	size, chance := rapid.IntRange(2, 100), rapid.SampledFrom([]float64{0.001, 0.02, 0.4})
	variables, seen := p.Variables(), 0
	var failure error
	config := scheduler.Config{
		Agents: size.Draw(t, "agents"), Seed: rapid.Uint64().Draw(t, "seed"), Engine: scheduler.Array,
		Adversaries: []adversary.Adversary{
			adversary.Replace{Rate: chance.Draw(t, "replacement")},
			&adversary.Crash{Rate: 0.002, Down: random.Constant(60)},
			adversary.Resize{At: 100 * parallel.Unit, To: size.Draw(t, "second size")},
			adversary.Resize{At: 200 * parallel.Unit, To: size.Draw(t, "third size")},
		},
		OnRecord: func(r scheduler.Record) {
			var s S
			for i, v := range variables {
				v.Set(&s, r.After[i])
			}
			if seen++; failure == nil {
				failure = check(s)
			}
		},
	}
	if rapid.Bool().Draw(t, "faults") {
		config.Faults = []network.Rule{
			{Fault: network.Loss{P: 0.2}}, {Fault: network.Duplicate{P: 0.2}}, {Fault: network.Delay{Law: random.Constant(3)}},
		}
	}
	sim, err := scheduler.New(p, nil, config)
	require.NoError(t, err)
	defer sim.Close()
	require.NoError(t, sim.RunUntil(t.Context(), 300*parallel.Unit))
	require.NoError(t, failure)
	require.Positive(t, seen)
}
