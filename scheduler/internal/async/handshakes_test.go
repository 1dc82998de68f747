package async

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/machine"
)

func TestAnAskerGivesUpBeforeAnAdversaryTouchesEitherAgent(t *testing.T) {
	for name, touch := range map[string]func(engine.Population, int){
		"leave":     engine.Population.Leave,
		"freeze":    engine.Population.Freeze,
		"read":      func(p engine.Population, slot int) { p.State(slot) },
		"overwrite": func(p engine.Population, slot int) { p.SetState(slot, adversary.Values{7}) },
	} {
		for slot := range 2 {
			b := newBench(t, swapping{}, true, zeroAsksOne)
			b.turns(1)
			b.agents.whenAwaited = []machine.Announcement{failed(1, machine.Asker, machine.TimedOut)}
			touch(b.Population(), slot)
			assert.Contains(t, b.agents.orders, machine.GiveUp, name)
			assert.Zero(t, b.Exchanges().Open, name)
		}
	}
}

func TestAPeerIsToldOfACommitBeforeTheAskerLeaves(t *testing.T) {
	b := newBench(t, swapping{}, true, zeroAsksOne)
	b.turns(1, promised(took(1, machine.Peer, 1, 1, 0, 10)), took(1, machine.Asker, 0, 1, 1, 11))
	b.agents.whenAwaited = []machine.Announcement{{Exchange: 1, Side: machine.Peer, Report: machine.Kept}}
	b.Population().Leave(0)
	assert.Equal(t, []machine.Kind{machine.Keep}, b.agents.orders)
	assert.ElementsMatch(t, []int{10, 12, 13}, b.states())
}

func TestAnAgentResumesOnlyAfterTheLastOfItsPauses(t *testing.T) {
	b := newBench(t, swapping{}, true, zeroAsksOne)
	agents := b.Population().(adversary.Pausable)
	agents.Pause(0)
	agents.Pause(0)
	agents.Resume(0)
	assert.NotContains(t, b.agents.orders, machine.Resume)
	agents.Resume(0)
	assert.Contains(t, b.agents.orders, machine.Resume)
}
