package counting_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
)

var tripled = counting.Params{K: 16, Tau1: 6, Tau2: 4, Tau3: 2, Backup: 20, Overestimate: 3}

func anyConstants(t *rapid.T) *counting.Protocol {
	hasty := counting.Params{K: 1, Tau1: 3, Tau2: 2, Tau3: 1, Backup: 1, Overestimate: 1}
	p, err := counting.New(rapid.SampledFrom([]counting.Params{counting.Simulation(), counting.Proof(2), tripled, hasty}).Draw(t, "constants"))
	require.NoError(t, err)
	return p
}

func TestValidateDrawsEachLineExactly(t *testing.T) {
	p, err := counting.New(tripled)
	require.NoError(t, err)
	greatest := counting.State{Max: 192, LastMax: 1, Time: 6*192 - 1, Interactions: 20*192 + 1}
	require.NoError(t, p.Validate(greatest))
	require.NoError(t, p.Validate(p.Fresh()))
	for reason, change := range map[string]func(*counting.State){
		"are 0 and":       func(s *counting.State) { s.Max = 0 },
		"are 195 and":     func(s *counting.State) { s.Max = 195 },
		"are 4 and":       func(s *counting.State) { s.Max = 4 },
		"and 2,":          func(s *counting.State) { s.LastMax = 2 },
		"time":            func(s *counting.State) { s.Time++ },
		"cleared":         func(s *counting.State) { s.Interactions++ },
		"no interactions": func(s *counting.State) { s.Interactions = 0 },
	} {
		s := greatest
		change(&s)
		require.ErrorContains(t, p.Validate(s), reason)
	}
	require.ErrorContains(t, new(counting.Protocol).Validate(greatest), "counting.New")
}

func TestEveryStateOfARunIsValid(t *testing.T) {
	stattest.Property(t, 40, func(rt *rapid.T) {
		p := anyConstants(rt)
		simtest.EachStateUnderChurn(rt, p, p.Validate)
	})
}

// Otherwise one odd message could lead all nodes into states in which they refuse each other.
func TestValidStatesLeadOnlyToValidStates(t *testing.T) {
	stattest.Property(t, 3000, func(rt *rapid.T) {
		p := anyConstants(rt)
		c := p.Params()
		draw, largest := rapid.IntRange(0, agent.MaxGRV), agent.MaxGRV*c.Overestimate
		var states [2]counting.State
		for i := range states {
			states[i] = counting.State{
				Max:          uint16(max(1, c.Overestimate*draw.Draw(rt, "max"))),
				LastMax:      uint16(max(1, c.Overestimate*draw.Draw(rt, "lastMax"))),
				Time:         uint32(rapid.IntRange(0, c.Tau1*largest-1).Draw(rt, "time")),
				Interactions: uint32(rapid.IntRange(1, c.Backup*largest+1).Draw(rt, "interactions")),
			}
			require.NoError(rt, p.Validate(states[i]))
		}
		next, _ := p.Interact(states[0], states[1], agent.NewCoins(random.Stream(rapid.Uint64().Draw(rt, "coins")), 0))
		require.NoError(rt, p.Validate(next))
	})
}

func TestThereIsAnEstimateOnceARoundHasEndedAndTheNextMaximumHasHadTime(t *testing.T) {
	p, err := counting.New(counting.Simulation())
	require.NoError(t, err)
	for s, want := range map[counting.State]bool{
		p.Fresh():                                false,
		{Max: 15, LastMax: 1, Interactions: 99}:  false,
		{Max: 15, LastMax: 14, Interactions: 14}: false,
		{Max: 15, LastMax: 14, Interactions: 15}: true,
		{Max: 3, LastMax: 3, Interactions: 12}:   false,
		{Max: 3, LastMax: 3, Interactions: 13}:   true,
	} {
		log2n, ok := p.Estimate(s)
		assert.Equal(t, want, ok, s)
		assert.InDelta(t, max(0, float64(s.Max)-6.33), log2n, 0.01)
	}
}
