package variables_test

import (
	"bytes"
	"encoding/gob"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/variables"
)

func TestStatesComeBackWholeOrAreRefused(t *testing.T) {
	four, _ := counting.New(counting.Simulation())
	two, _ := counting.NewSimplified(counting.Simulation())
	full, partial := variables.NewCodec(four), variables.NewCodec(two)
	states, rng := make([]counting.State, 5000), random.New(1, "start")
	for i := range states {
		states[i] = four.Arbitrary(60, &rng)
	}
	require.NoError(t, full.CheckWhole(states))
	require.ErrorContains(t, partial.CheckWhole(states), "leave out part")

	copyOf := func(from, to *variables.Codec[counting.State], limit int) ([]counting.State, error) {
		var b bytes.Buffer
		require.NoError(t, from.Write(gob.NewEncoder(&b), states))
		return to.Read(gob.NewDecoder(&b), limit)
	}
	again, err := copyOf(full, full, len(states))
	require.NoError(t, err)
	assert.Equal(t, states, again)
	again[4999].Time++
	assert.NotEqual(t, full.Digest(states), full.Digest(again))

	_, err = copyOf(full, full, len(states)-1)
	require.ErrorContains(t, err, "more states than fit")
	_, err = copyOf(full, partial, len(states))
	require.ErrorContains(t, err, "more variables")
	_, err = copyOf(partial, full, len(states))
	require.ErrorContains(t, err, "cut short")
}
