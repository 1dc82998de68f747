package stop_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler/internal/stop"
)

type value = toolbox.Value

// A case is a condition, and the same worked out by a look at all agents.
type testCase struct {
	condition func() stop.Condition
	holds     func(all []value) bool
}

// countdown is done when at most one agent has a value above 0. Two agents in one state above 0
// react, so a lone agent is silent where two are not.
type countdown struct{ toolbox.CHVP }

func (countdown) Done(counts map[float64]int) bool { return counts[1]+counts[2]+counts[3] <= 1 }

var (
	protocol = state.Of[value](countdown{})
	band     = agent.Band{Low: -1.1, High: 0.9}
	cases    = map[string]testCase{
		"consensus": {
			func() stop.Condition { return stop.Consensus(protocol) },
			func(all []value) bool { return len(all) > 0 && slices.Min(all) == slices.Max(all) },
		},
		"converged": {
			func() stop.Condition { return stop.Converged(protocol, band) },
			func(all []value) bool {
				logN := math.Log2(float64(len(all)))
				return len(all) > 0 && float64(slices.Min(all)) >= logN+band.Low && float64(slices.Max(all)) <= logN+band.High
			},
		},
		"silent": {
			func() stop.Condition { return stop.Silent(protocol) },
			func(all []value) bool { return len(all) < 2 || slices.Max(all) == 0 },
		},
		"done": {
			func() stop.Condition { return stop.Done(protocol) },
			func(all []value) bool {
				return len(all) > 0 && len(slices.DeleteFunc(slices.Clone(all), func(s value) bool { return s == 0 })) <= 1
			},
		},
	}
)

func groupsOf(all []value) state.Groups {
	tally := protocol.NewTally()
	for i := range all {
		tally.Add(state.RefTo(&all[i]), 1)
	}
	return tally.Groups()
}

func TestEachFormOfAConditionAgreesWithALookAtAllAgents(t *testing.T) {
	for name, c := range cases {
		stattest.Property(t, 100, func(t *rapid.T) {
			condition, all := c.condition(), []value{}
			w, witnessed := condition.Watch(), condition.Witnessed()
			if witnessed != nil {
				witnessed.Bind(func() int { return len(all) }, func(slot int) state.Ref { return state.RefTo(&all[slot]) })
			}
			for range 30 {
				s, slot := value(rapid.IntRange(0, 3).Draw(t, "state")), rapid.IntRange(0, len(all)).Draw(t, "slot")
				switch {
				case slot == len(all):
					w.Join(state.RefTo(&s))
					all = append(all, s)
				case rapid.Bool().Draw(t, "leaves"):
					w.Leave(state.RefTo(&all[slot]))
					all = slices.Delete(all, slot, slot+1)
				default:
					w.Change(state.RefTo(&all[slot]), state.RefTo(&s))
					all[slot] = s
				}
				want := c.holds(all)
				require.Equal(t, want, w.Holds(), "the watch for %s of %v", name, all)
				require.Equal(t, want, condition.Distance(groupsOf(all)) == 0, "the distance to %s of %v", name, all)
				require.True(t, witnessed == nil || witnessed.Holds() == want, "the witnesses for %s of %v", name, all)
			}
		})
	}
}

func TestNoFewerChangesThanTheDistanceMeetACondition(t *testing.T) {
	for name, c := range cases {
		stattest.Property(t, 100, func(t *rapid.T) {
			all := rapid.SliceOfN(rapid.Map(rapid.IntRange(0, 3), func(x int) value { return value(x) }), 1, 5).Draw(t, "agents")
			distance, other := c.condition().Distance(groupsOf(all)), make([]value, len(all))
			for digits := range 1 << (2 * len(all)) {
				changes := 0
				for i := range other {
					if other[i] = value(digits >> (2 * i) & 3); other[i] != all[i] {
						changes++
					}
				}
				require.False(t, changes < distance && c.holds(other), "%s holds for %v, though %v is %d away", name, other, all, distance)
			}
		})
	}
}

func TestTheTurnsThatAreSafeEndWithTheFirstOfAWitnessInEitherRole(t *testing.T) {
	all, w := []value{0, 0, 1, 0}, stop.Consensus(protocol).Witnessed()
	w.Bind(func() int { return len(all) }, func(slot int) state.Ref { return state.RefTo(&all[slot]) })
	require.False(t, w.Holds()) // the witnesses are 0 and 2
	others := agent.Pair{Initiator: 1, Responder: 3}
	for _, pair := range []agent.Pair{{Initiator: 0, Responder: 1}, {Initiator: 1, Responder: 0}, {Initiator: 2, Responder: 1}, {Initiator: 1, Responder: 2}} {
		require.Equal(t, 2, w.SafeTurns([]agent.Pair{others, pair, others}), pair)
	}
	require.Equal(t, 2, w.SafeTurns([]agent.Pair{others, others}))
}
