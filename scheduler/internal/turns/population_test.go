package turns

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
)

func TestEachChangeReachesTheAgentsTheSamplerAndTheStopCondition(t *testing.T) {
	r := (&rig{holds: []bool{}}).start(t)
	p := r.base.Population()
	p.Leave(1)
	assert.Equal(t, "wait, watch: -11, sampler: 1 left slot 1", r.take())
	id, err := p.Join()
	require.NoError(t, err)
	assert.EqualValues(t, 4, id)
	assert.Equal(t, "watch: +7, sampler: 4 joined", r.take())
	require.NoError(t, p.Rejoin(1, adversary.Values{21}))
	assert.Equal(t, "watch: +21, sampler: 1 joined", r.take())
	p.SetState(0, adversary.Values{20})
	assert.Equal(t, "wait, watch: 10 to 20, wait", r.take())
	assert.Equal(t, []int64{20, 13, 12, 7, 21}, r.values())
	assert.EqualValues(t, 3, p.ID(1))
	assert.EqualValues(t, 3, r.base.Totals().Turnover)
	assert.EqualValues(t, 1, r.base.Totals().Overwrites)
}

func TestAnAdversaryReadsAStateOnlyAfterTheStepsThatWerePutOff(t *testing.T) {
	r := new(rig).start(t)
	assert.InDelta(t, 12, r.base.Population().Output(2), 0)
	assert.Equal(t, adversary.Values{13}, r.base.Population().State(3))
	assert.Equal(t, "wait, wait", r.take())
}

func TestAFrozenAgentIsNotOverwritten(t *testing.T) {
	r := new(rig).start(t)
	p := r.base.Population()
	p.Freeze(2)
	p.SetState(2, adversary.Values{0})
	assert.Equal(t, []int64{10, 11, 12, 13}, r.values())
	assert.Zero(t, r.base.Totals().Overwrites)
	p.Thaw(2)
	p.SetState(2, adversary.Values{0})
	assert.Equal(t, []int64{10, 11, 0, 13}, r.values())
}

func TestAChangeThatIsRefusedChangesNothing(t *testing.T) {
	r := (&rig{holds: []bool{}}).start(t)
	p := r.base.Population()
	_, err := p.Join()
	require.NoError(t, err)
	r.take()

	_, err = p.Join()
	require.ErrorContains(t, err, "would pass 5 agents")
	require.ErrorContains(t, p.Rejoin(2, nil), "agent 2 cannot rejoin")
	require.ErrorContains(t, p.Rejoin(5, nil), "agent 5 cannot rejoin")
	for _, use := range []func(slot int){
		p.Leave, p.Freeze, p.Thaw,
		func(slot int) { p.Output(slot) },
		func(slot int) { p.State(slot) },
		func(slot int) { p.SetState(slot, adversary.Values{0}) },
	} {
		assert.PanicsWithValue(t, "there is no slot 5 among 5 agents", func() { use(5) })
		assert.PanicsWithValue(t, "there is no slot -1 among 5 agents", func() { use(-1) })
	}
	assert.Empty(t, r.take())
	assert.Equal(t, []int64{10, 11, 12, 13, 7}, r.values())
}
