package script_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/script"
)

type state = [4]int64

const trade = `
fresh = {"load": 5, "met": False}
two_way = True

def interact(u, v, coins):
    u.load, v.load, v.met = v.load, u.load, True
    return u.load == 0

def output(s):
    return s.load

def start(s, index, n, coins):
    s.load += 10 * n + index
`

func load(t *testing.T) *script.Protocol[state] {
	t.Helper()
	s, err := script.Load("trade.star", trade, nil, nil)
	require.NoError(t, err)
	p, err := script.New[state](s)
	require.NoError(t, err)
	return p
}

func TestATransitionChangesBothAgentsAndIsThenCached(t *testing.T) {
	p, states, pairs := load(t), []state{{1}, {2}}, []agent.Pair{{Responder: 1}}
	assert.Zero(t, p.Shortcut(states, pairs))
	u, ticked := p.Interact(states[0], states[1], agent.Coins{})
	assert.Equal(t, state{2}, u)
	assert.False(t, ticked)
	assert.Equal(t, 1, p.Shortcut(states, pairs))
	assert.Equal(t, []state{{2}, {1, 1}}, states)
}

func TestAStartBeginsWithAFreshState(t *testing.T) {
	assert.Equal(t, state{5 + 70 + 3}, load(t).Start(3, 7, new(random.New(1, "start"))))
}

func TestAVariableIsSetToTheNearestValueThatItCanHold(t *testing.T) {
	var s state
	for _, v := range load(t).Variables() {
		v.Set(&s, 7)
	}
	assert.Equal(t, state{7, 1}, s)
}

func TestTheUnionOfASurveyHasABitForTheSign(t *testing.T) {
	counts := map[state]int{}
	union := load(t).Survey([]state{{2}, {-5, 1}, {2}, {2, 1}}, func(like state, count int) { counts[like] += count })
	assert.Equal(t, map[state]int{{2}: 2, {-5, 1}: 1, {2, 1}: 1}, counts)
	assert.Equal(t, state{0b1101, 1}, union)
}
