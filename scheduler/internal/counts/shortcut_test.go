package counts_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/internal/counts"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

var cycle, _ = rules.Parse("A + B -> C + C\nB + C -> A + A\nC + A -> B + B\nA + A -> A + B", false)

// climbing finds ever more states, by coins and without, and ticks.
type climbing struct{ toolbox.Epidemic }

func (climbing) Interact(u, v toolbox.Value, coins agent.Coins) (toolbox.Value, bool) {
	return max(u, v) + 1, u == v && coins.Flip() || u < v
}

func TestTheShortcutChangesNoRun(t *testing.T) {
	runs := func() map[string]observe.Snapshot {
		// Among so few agents, a rank is often at the edge of a state's range.
		all := map[string]observe.Snapshot{"small": last(t, cycle, 3000, scheduler.Config{Agents: 6000}, 500*unit)}
		for name, c := range map[string]scheduler.Config{
			"few":      {Agents: 20_000},
			"many":     {Agents: 5e6},
			"shrunken": {Agents: 1e6, Adversaries: []adversary.Adversary{adversary.Resize{At: unit, To: 1e5}}},
			"lossy":    {Agents: 1e5, Faults: []network.Rule{{Fault: network.Loss{P: 0.3}, Window: parallel.Window{At: unit}}}},
			"replaced": {Agents: 1e5, Adversaries: []adversary.Adversary{adversary.Replace{Rate: 0.4, Window: parallel.Window{At: unit}}}},
		} {
			all[name+" certain"] = last(t, majority, c.Agents/2, c, 3*unit)
			all[name+" listed"] = last(t, chancy, c.Agents/2, c, 3*unit)
			all[name+" climbing"] = last(t, climbing{}, c.Agents/2, c, 3*unit/2)
		}
		return all
	}
	quick := runs()
	counts.ForbidShortcut(t)
	for name, plain := range runs() {
		assert.Equal(t, fmt.Sprintf("%+v", plain), fmt.Sprintf("%+v", quick[name]), name)
	}
}

func TestBatchesAllocateNothing(t *testing.T) {
	allocations := func(end parallel.Time) float64 {
		return testing.AllocsPerRun(1, func() { last(t, chancy, 6e7, scheduler.Config{Agents: 1e8}, end) })
	}
	// The longer run has 4000 batches more.
	require.Less(t, allocations(unit)-allocations(unit/10), 400.0)
}
