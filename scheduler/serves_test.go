package scheduler_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/network"
)

// evictor embeds an adversary that works on counts, but its own Act does not.
type evictor struct{ adversary.Resize }

func (evictor) Act(_ parallel.Time, pop adversary.Population, _ *random.Stream) (parallel.Time, error) {
	pop.Leave(0)
	return parallel.Never, nil
}

type (
	wrappedEvictor struct{ *evictor }
	renamedReplace struct{ adversary.Replace }
)

// ownChurn replaces Act too, and opts in.
type ownChurn struct{ adversary.Replace }

func (ownChurn) WorksOnCounts() bool { return true }

func (c ownChurn) Act(_ parallel.Time, pop adversary.Population, _ *random.Stream) (parallel.Time, error) {
	pop.(adversary.Counted).Replace(c.Rate, true)
	return parallel.Never, nil
}

func onCounts(adversaries ...adversary.Adversary) scheduler.Config {
	return scheduler.Config{Agents: 100_000, Engine: scheduler.Counts, Adversaries: adversaries}
}

func TestCountsRefusesWhatItCannotServeWhereverThatIsGiven(t *testing.T) {
	refuses := func(config scheduler.Config, set func(*scheduler.Simulation), want string) {
		_, err := scheduler.New(toolbox.Epidemic{}, nil, config)
		require.ErrorContains(t, err, want)
		_, err = scheduler.Restore(toolbox.Epidemic{}, config, &bytes.Buffer{})
		require.ErrorContains(t, err, want)
		sim := simtest.Open(t, toolbox.Epidemic{}, nil, onCounts())
		require.NoError(t, sim.RunUntil(t.Context(), unit))
		set(sim)
		require.ErrorContains(t, sim.RunUntil(t.Context(), 2*unit), want)
		assert.Equal(t, unit, sim.Now())
	}
	const refusal = "1 needs to know single agents, which the counts engine does not: use the array engine"
	for _, fault := range []network.Fault{network.Duplicate{P: 1}, network.Partition{}, network.ExponentialDelay{Mean: 1}} {
		config := onCounts()
		config.Faults = []network.Rule{{Fault: fault}}
		refuses(config, func(s *scheduler.Simulation) { s.SetFault(0, config.Faults[0]) }, "fault "+refusal)
	}
	for _, a := range []adversary.Adversary{adversary.Poach{}, adversary.Resize{Pick: adversary.Oldest}} {
		refuses(onCounts(a), func(s *scheduler.Simulation) { s.SetAdversary(0, a) }, "adversary "+refusal)
	}
	for _, a := range []adversary.Adversary{evictor{}, &evictor{}, wrappedEvictor{&evictor{}}} {
		refuses(onCounts(a), func(s *scheduler.Simulation) { s.SetAdversary(0, a) }, "the method WorksOnCounts")
	}
	require.NoError(t, scheduler.Array.Check("it", scheduler.Ticks))
	assert.Error(t, scheduler.Counts.Check("it", scheduler.Ticks))
}

func TestSetAdversaryEndsTheOldReplacementOnCounts(t *testing.T) {
	steady := adversary.Replace{Rate: 0.1}
	until := func(end parallel.Time) adversary.Replace {
		return adversary.Replace{Rate: 0.1, Window: parallel.Window{Until: end}}
	}
	type list = []adversary.Adversary
	for name, c := range map[string]struct {
		before, set list // each of set replaces the first, at time 1
		rate        float64
	}{
		"another rate":          {list{steady}, list{adversary.Replace{Rate: 0.3}}, 0.3},
		"set twice":             {list{&steady}, list{steady, steady}, 0.1},
		"no rate":               {list{steady}, list{adversary.Replace{}}, 0},
		"another kind":          {list{steady}, list{adversary.Arrivals{Window: parallel.Window{At: 9 * unit}}}, 0},
		"a twin, ended now":     {list{steady, steady}, list{until(unit)}, 0.1},
		"a twin, ended earlier": {list{steady, steady}, list{until(unit / 2)}, 0.1},
		"a twin that ends now":  {list{steady, until(unit)}, list{steady}, 0.1},
		"an embedded one":       {list{renamedReplace{steady}, steady}, list{adversary.Replace{}}, 0.1},
		"a user's":              {list{ownChurn{steady}}, list{adversary.Replace{}}, 0},
		"beside a user's":       {list{steady, ownChurn{steady}}, list{adversary.Replace{}}, 0.1},
	} {
		for _, saved := range []bool{false, true} {
			config := onCounts(c.before...)
			sim := simtest.Open(t, toolbox.Epidemic{}, nil, config)
			restore := func() {
				if saved {
					var file bytes.Buffer
					require.NoError(t, sim.Save(&file))
					var err error
					sim, err = scheduler.Restore(toolbox.Epidemic{}, config, &file)
					require.NoError(t, err)
				}
			}
			replacedBy := func(end parallel.Time) int {
				require.NoError(t, sim.RunUntil(t.Context(), end), name)
				s, err := sim.Snapshot()
				require.NoError(t, err)
				return int(s.Turnover / 2)
			}
			before := replacedBy(unit)
			restore()
			for _, a := range c.set {
				sim.SetAdversary(0, a)
				config.Adversaries = append(list{a}, c.before[1:]...)
			}
			restore()
			const trials = 1e9 // so many that the count is Poisson
			stattest.Count(t, c.rate*float64(config.Agents)/trials, trials, replacedBy(2*unit)-before, name)
		}
	}
}

func TestSetAdversaryDoesNotGuessWhoseReplacementEnds(t *testing.T) {
	own := ownChurn{adversary.Replace{Rate: 0.1}}
	sim := simtest.Open(t, toolbox.Epidemic{}, nil, onCounts(own, own))
	require.NoError(t, sim.RunUntil(t.Context(), unit))
	sim.SetAdversary(0, adversary.Replace{})
	assert.ErrorContains(t, sim.RunUntil(t.Context(), 2*unit), "cannot tell which")
}
