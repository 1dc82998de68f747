package codec_test

import (
	"bytes"
	"encoding/gob"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/codec"
)

func TestStatesComeBackWholeOrAreRefused(t *testing.T) {
	four, _ := counting.New(counting.Simulation())
	two, _ := counting.NewSimplified(counting.Simulation())
	full, partial := state.Of(four), state.Of(two)
	states, rng := make([]counting.State, 5000), random.New(1, "start")
	for i := range states {
		states[i] = four.Arbitrary(60, &rng)
	}

	copyOf := func(from, to *state.Protocol, limit int) ([]counting.State, error) {
		var b bytes.Buffer
		require.NoError(t, codec.Write(gob.NewEncoder(&b), &codec.Checkpoint{}, from, state.ListOf(from, states), state.List{}))
		dec := gob.NewDecoder(&b)
		require.NoError(t, dec.Decode(&codec.Checkpoint{}))
		read, err := codec.ReadStates(dec, to, limit)
		return state.Slice[counting.State](read), err
	}
	again, err := copyOf(full, full, len(states))
	require.NoError(t, err)
	assert.Equal(t, states, again)
	again[4999].Time++
	assert.NotEqual(t, codec.Digest(full, state.ListOf(full, states)), codec.Digest(full, state.ListOf(full, again)))

	_, err = copyOf(full, full, len(states)-1)
	require.ErrorContains(t, err, "more states than fit")
	_, err = copyOf(full, partial, len(states))
	require.ErrorContains(t, err, "more variables")
	_, err = copyOf(partial, full, len(states))
	require.ErrorContains(t, err, "cut short")
}
