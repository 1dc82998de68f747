package trace

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/observe"
)

func newLog() *Log { return NewLog(state.Of[toolbox.Value](toolbox.Epidemic{})) }

// meet adds a meeting that was sent at the time of its turn, and is applied at another.
func (l *Log) meet(turn uint64, applied parallel.Time, u, v agent.ID, s ...toolbox.Value) {
	l.Add(Entry{Turn: turn, Sent: parallel.Time(turn), Time: applied, Agents: [2]agent.ID{u, v}},
		[...]state.Ref{state.RefTo(&s[0]), state.RefTo(&s[1]), state.RefTo(&s[2]), state.RefTo(&s[3])})
}

func interactions(steps []observe.Step) (all []uint64) {
	for _, s := range steps {
		all = append(all, s.Interaction)
	}
	return all
}

func TestAnExplanationHasOnlyWhatTheAgentsDependedOn(t *testing.T) {
	l := newLog()
	l.meet(1, 1, 3, 9, 0, 1, 1, 1) // 3 learns from 9
	l.meet(2, 2, 7, 8, 0, 1, 1, 1) // others
	l.meet(3, 3, 2, 3, 0, 1, 1, 1) // 2 learns from 3
	l.meet(4, 4, 3, 5, 1, 2, 2, 2) // 3 changes when it no longer matters
	l.meet(5, 5, 6, 2, 0, 1, 1, 1) // 2 is only read
	l.meet(6, 6, 1, 2, 0, 1, 1, 1)
	steps := l.Explain([]int{0})
	assert.Equal(t, []uint64{1, 3, 6}, interactions(steps))
	assert.Equal(t, []bool{false, false, true}, []bool{steps[0].Breaks, steps[1].Breaks, steps[2].Breaks})
	assert.Equal(t, 2, steps[2].SentAfter)
}

func TestAnExplanationIsShortAndHasFewAgents(t *testing.T) {
	chain, duel := newLog(), newLog()
	for i := range uint64(3 * maxDepth) {
		chain.meet(i, parallel.Time(i), agent.ID(i+1), agent.ID(i), 0, 1, 1, 1)
		duel.meet(i, parallel.Time(i), 0, 1, toolbox.Value(i), 0, toolbox.Value(i+1), 0)
	}
	assert.Len(t, chain.Explain([]int{0}), MaxAgents-1)
	assert.Len(t, duel.Explain([]int{0}), maxSteps)

	restored := newLog()
	restored.Load(chain.Save())
	assert.Equal(t, maxDepth, restored.Len())
	assert.Equal(t, chain.Explain([]int{maxDepth - 3}), restored.Explain([]int{maxDepth - 3}))
}

func TestARaceInACircleShowsEveryStepAndTheStaleState(t *testing.T) {
	l := newLog()
	l.meet(1, 4, 1, 0, 1, 1, 1, 0) // 0 steps down for 1
	l.meet(2, 4, 2, 1, 1, 1, 1, 0) // 1 for 2
	l.meet(3, 4, 0, 2, 1, 1, 1, 0) // 2 for 0, which has stepped down since it asked
	var got []string
	for _, s := range l.Explain([]int{0}) {
		got = append(got, fmt.Sprint(s.Interaction, s.Agent.Stale, s.SentAfter))
	}
	assert.Equal(t, []string{"1 false 0", "2 false 0", "3 true 0"}, got)
}

func TestTheHalvesOfAnExchangeBecomeOneStep(t *testing.T) {
	l := newLog()
	l.meet(1, 1, 0, 1, 5, 7, 5, 5)
	l.meet(1, 1, 0, 1, 5, 7, 7, 7)
	assert.Equal(t, []observe.Step{{
		Kind: observe.Met, Time: 1, Sent: 1, Interaction: 1, Breaks: true,
		Agent: observe.Part{ID: 0, Before: []int64{5}, After: []int64{7}}, Peer: observe.Part{ID: 1, Before: []int64{7}, After: []int64{5}},
	}}, l.Explain([]int{0}))
}

func TestTheLastStepIsAlwaysAmongThoseThatBreak(t *testing.T) {
	l := newLog()
	l.meet(1, 4, 1, 0, 1, 1, 1, 0)
	l.meet(2, 4, 2, 1, 1, 1, 1, 0) // its exchange ends last
	l.meet(3, 4, 0, 2, 1, 1, 1, 0)
	steps := l.Explain([]int{1})
	assert.Equal(t, []bool{false, true, true}, []bool{steps[0].Breaks, steps[1].Breaks, steps[2].Breaks})
}
