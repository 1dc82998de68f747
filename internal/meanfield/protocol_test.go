package meanfield

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/internal/state"
)

func TestEachOutcomeIsAReaction(t *testing.T) {
	parsed, err := rules.Parse("A + B -> B + C\nC + C -> A + C : 0.25\n", true)
	require.NoError(t, err)
	parsed.Join = 2
	p := state.Of(agent.Protocol[rules.State](parsed))
	s, err := Of(p, p.NewList(0))
	require.NoError(t, err)
	assert.Equal(t, &System{Fresh: 2, Reactions: []Reaction{two(0, 1, 1, 2, 1), two(2, 2, 0, 2, 0.25)}}, s)
}

func TestOnlyStatesThatCanGetAgentsHaveEquations(t *testing.T) {
	_, states := newEquations([]Reaction{one(2, 4, 1), one(0, 2, 1), two(0, 1, 1, 1, 1), one(0, 3, 0)}, []float64{1, 0, 0, 0, 0})
	assert.Equal(t, []int{0, 2, 4}, states)
}
