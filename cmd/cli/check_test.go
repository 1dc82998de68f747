package cli_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/cmd/cli"
)

// duel is leader election in which the initiator steps down. A leader is false.
type duel struct{}

func (duel) Fresh() bool                                    { return false }
func (duel) Interact(u, v bool, _ agent.Coins) (bool, bool) { return u || !v, false }
func (duel) Variables() []agent.Variable[bool] {
	return []agent.Variable[bool]{agent.Bool("follows", func(s *bool) *bool { return s })}
}

func (duel) Output(follows bool) float64 {
	if follows {
		return 0
	}
	return 1
}

func TestCheckTextProvesAPlugInAndFindsItsRace(t *testing.T) {
	plugin := cli.Protocol("duel", "", func(*cli.Params) (agent.Protocol[bool], error) { return duel{}, nil })
	const text = "protocol: duel\nagents: 2..6\nalways: total('output') >= 1\n"
	r, err := cli.CheckText(t.Context(), text, plugin)
	require.NoError(t, err)
	assert.True(t, r.Holds)
	assert.Len(t, r.Sizes, 5)
	r, err = cli.CheckText(t.Context(), text+"races: 2", plugin)
	require.NoError(t, err)
	require.NotNil(t, r.Counterexample)
	assert.Equal(t, 2, r.Counterexample.Exchanges)
}
