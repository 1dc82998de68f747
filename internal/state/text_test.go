package state_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
)

type voter struct {
	role, round int8
	weight      float64
}

type voting struct{ agent.Protocol[voter] }

func (voting) Variables() []agent.Variable[voter] {
	role := agent.Int("role", func(s *voter) *int8 { return &s.role })
	role.Names = []string{"L", "F", "two words", "a,b", ""}
	return []agent.Variable[voter]{
		role,
		agent.Int("round", func(s *voter) *int8 { return &s.round }),
		agent.Float("weight", func(s *voter) *float64 { return &s.weight }),
	}
}

func TestAStateIsWrittenAsOneWordAndReadBack(t *testing.T) {
	p := state.Of[voter](voting{})
	for text, values := range map[string][]int64{
		"role=L,round=-3,weight=0.1": {0, -3, int64(math.Float64bits(0.1))},
		"role=F,round=127,weight=0":  {1, 127, 0},
		// A name that is not a word is written as its number.
		"role=2,round=0,weight=0": {2, 0, 0},
		"role=3,round=0,weight=0": {3, 0, 0},
		"role=4,round=0,weight=0": {4, 0, 0},
	} {
		assert.Equal(t, text, p.FormatValues(values))
		read := []int64{1, 1, 1}
		require.NoError(t, p.ParseValues(read, text))
		assert.Equal(t, values, read)
	}
}

func TestVariablesThatATextLeavesOutKeepTheirValues(t *testing.T) {
	values := []int64{1, 2, 0}
	require.NoError(t, state.Of[voter](voting{}).ParseValues(values, "round=5"))
	assert.Equal(t, []int64{1, 5, 0}, values)
}

func TestABadStateIsRefusedWithItsCause(t *testing.T) {
	for text, want := range map[string]string{
		"rank=1":    `no variable "rank": its states are as in role=L,round=0,weight=0`,
		"role=X":    `role cannot be "X"`,
		"role=5":    `role cannot be "5"`,
		"role=-1":   `role cannot be "-1"`,
		"round":     `round cannot be ""`,
		"round=128": "round=128 does not fit",
		"weight=a":  `weight cannot be "a"`,
	} {
		assert.ErrorContains(t, state.Of[voter](voting{}).ParseValues(make([]int64, 3), text), want)
	}
}
