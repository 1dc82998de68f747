package cli_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/cmd/cli"
	"github.com/popemu/popemu/scheduler/observe"
)

func TestRunTextReturnsAViolation(t *testing.T) {
	const text = "agents: 10\ntime: 3\nseed: 1\nadversary: change:at=2,by=-1\n"
	result, err := cli.RunText(t.Context(), text+"always: n >= 9")
	require.NoError(t, err)
	assert.Nil(t, result.Violation)

	result, err = cli.RunText(t.Context(), text+"always: n >= 10")
	require.NoError(t, err)
	require.NotNil(t, result.Violation)
	assert.Equal(t, []observe.Reading{{Name: "n", Value: 9, Text: "9"}}, result.Violation.Values)
	assert.Equal(t, observe.Left, result.Violation.Steps[len(result.Violation.Steps)-1].Kind)

	_, err = cli.RunText(t.Context(), text+"finally: m == 9")
	require.ErrorContains(t, err, "m == 9")
}
