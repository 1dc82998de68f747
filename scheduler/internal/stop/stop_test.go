package stop_test

import (
	"math"
	"slices"
	"testing"

	"github.com/popemu/popemu/internal/state"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler/internal/stop"
)

type value = toolbox.Value

func TestEachWatchAgreesWithALookAtAllAgents(t *testing.T) {
	// Two agents in one state above 0 react, so a lone agent is silent where two are not.
	p := state.Of[value](toolbox.CHVP{})
	band := agent.Band{Low: -1.1, High: 0.9}
	watches := map[string]func() stop.Watch{
		"consensus": func() stop.Watch { return stop.Consensus(p).Watch() },
		"converged": func() stop.Watch { return stop.Converged(p, band).Watch() },
		"silent":    func() stop.Watch { return stop.Silent(p).Watch() },
	}
	holds := map[string]func([]value) bool{
		"consensus": func(all []value) bool { return len(all) > 0 && slices.Min(all) == slices.Max(all) },
		"converged": func(all []value) bool {
			logN := math.Log2(float64(len(all)))
			return len(all) > 0 && float64(slices.Min(all)) >= logN+band.Low && float64(slices.Max(all)) <= logN+band.High
		},
		"silent": func(all []value) bool { return len(all) < 2 || slices.Max(all) == 0 },
	}
	for name, newWatch := range watches {
		stattest.Property(t, 100, func(t *rapid.T) {
			w, all := newWatch(), []value{}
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
				require.Equal(t, holds[name](all), w.Holds(), "%s of %v", name, all)
			}
		})
	}
}
