package counts_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/internal/counts"
	"github.com/popemu/popemu/scheduler/network"
)

func TestWeightedSkippingHasTheLawOfTheArrayEngine(t *testing.T) {
	counts.ForceWeighing(t)
	mixed := parse(t, "A + B -> B + A : 0.5\nA + B -> C + C : 0.1\nA + B -> A + A : 0.05\nC + C -> A + B : 0.3\nA + C -> C + A")
	laws["mixed"] = func(t *testing.T, c scheduler.Config) float64 {
		c.Agents, c.Until = 8, scheduler.Consensus
		c.Faults = []network.Rule{{Fault: network.Loss{P: 0.3}}}
		c.Adversaries = []adversary.Adversary{adversary.Replace{Rate: 0.02}}
		return last(t, mixed, 4, c, 200*unit).Time.Float()
	}
	defer delete(laws, "mixed")
	for _, law := range []string{"listed", "mixed"} {
		assert.Less(t, chiSquared(t, law), criticalValue, law)
	}
}

// rationed ends a run that asks for outcomes too often, as it would if it did not skip.
type rationed struct {
	*rules.Protocol
	left   *int
	cancel func()
}

func (r rationed) Outcomes(u, v rules.State) []agent.Outcome[rules.State] {
	if *r.left--; *r.left < 0 {
		r.cancel()
	}
	return r.Protocol.Outcomes(u, v)
}

func TestRareRulesCostOnlyTheirEvents(t *testing.T) {
	const n, turns, rare = 1e12, 1e15, "A + A -> A + B : 1e-12\n"
	var crowd strings.Builder
	for i := range 100 {
		fmt.Fprintf(&crowd, "S%d + S%d -> S%[1]d + S%[1]d : 1e-12\n", i, i+1)
	}
	for name, c := range map[string]struct {
		rules  string
		others int // the number of further states, with a thousand agents each
	}{
		"alone":                  {rare, 0},
		"beside frequent swaps":  {rare + "A + C -> C + A", 1},
		"among a hundred states": {rare + crowd.String(), 100},
	} {
		groups := []scheduler.Group[rules.State]{{State: 0, Agents: n - 1000*c.others}}
		for i := range c.others {
			groups = append(groups, scheduler.Group[rules.State]{State: rules.State(2 + i), Agents: 1000})
		}
		ctx, cancel := context.WithCancel(t.Context())
		sim, err := scheduler.NewFromGroups(rationed{parse(t, c.rules), new(5000), cancel}, groups, scheduler.Config{Agents: n, Seed: 1})
		require.NoError(t, err)
		require.NoError(t, sim.RunUntil(ctx, 1000*unit), name)
		cancel()
		s, err := sim.Snapshot()
		require.NoError(t, err)
		stattest.Count(t, 1e-12, turns, s.Classes[1], name)
	}
}
