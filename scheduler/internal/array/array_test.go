package array

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/ability"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// mixing is a two-way protocol in which either agent may tick.
type mixing struct{ agent.Protocol[int] }

func (mixing) Interact(u, v int, coins agent.Coins) (int, bool) {
	return (u + 2*v + coins.IntN(5)) % 101, u%3 == 0
}

func (mixing) Respond(u, v int, _ agent.Coins) (int, bool) { return (3*u + v) % 101, v%4 == 0 }

func (mixing) Variables() []agent.Variable[int] { return nil }
func (adding) Variables() []agent.Variable[int] { return nil }

// newAgents returns n agents in the state 0, and their journal.
func newAgents(protocol agent.Protocol[int], n int, allEffects bool) (*Agents, *step.Journal) {
	p := state.Of(protocol)
	journal := step.NewJournal(p)
	journal.All = allEffects
	return New(p, LoopsFor(protocol), p.NewList(n), p.NewList(0), 1, journal), journal
}

type updating struct{ mixing }

func (p updating) Update(u, v *int, coins agent.Coins) (uTicked, vTicked bool) {
	before := *u
	*u, uTicked = p.Interact(before, *v, coins)
	*v, vTicked = p.Respond(before, *v, coins)
	return uTicked, vTicked
}

func TestPairsGiveTheStatesAndTicksOfTheirSteps(t *testing.T) {
	const n = 9
	rng, pairs := random.New(1, "test"), make([]agent.Pair, 200)
	for i := range pairs {
		u := rng.IntN(n)
		pairs[i] = agent.Pair{Initiator: int32(u), Responder: int32((u + 1 + rng.IntN(n-1)) % n)}
	}
	run := func(p agent.Protocol[int], asSteps bool) (states []int, ticks []step.Step) {
		batch := step.NewBatch(step.NewRoster(n), true)
		batch.Reset(step.Clock{})
		batch.SetPairs(pairs)
		agents, journal := newAgents(p, n, asSteps)
		require.NoError(t, agents.Apply(batch))
		for _, e := range journal.Take() {
			e.FirstHalf = false // only steps that are written out have it
			if e.Ticked {
				ticks = append(ticks, e.Step)
			}
		}
		return state.Slice[int](agents.States()), ticks
	}
	wantStates, wantTicks := run(mixing{}, true)
	require.NotEmpty(t, wantTicks)
	require.NotNil(t, ability.Of[int](updating{}).Updater)
	for _, p := range []agent.Protocol[int]{mixing{}, updating{}} {
		states, ticks := run(p, false)
		require.Equal(t, wantStates, states)
		require.Equal(t, wantTicks, ticks)
	}
}

// adding is a one-way protocol whose Shortcut takes most pairs, and counts them.
type adding struct {
	agent.Protocol[int]
	shortcuts *int
}

func (adding) Interact(u, v int, coins agent.Coins) (int, bool) {
	if v%7 == 0 {
		return coins.IntN(100), true
	}
	return (2*u + v) % 101, false
}

func (p adding) Shortcut(states []int, pairs []agent.Pair) int {
	for i, pair := range pairs {
		if states[pair.Responder]%7 == 0 {
			return i
		}
		states[pair.Initiator], _ = p.Interact(states[pair.Initiator], states[pair.Responder], agent.Coins{})
		*p.shortcuts++
	}
	return len(pairs)
}

func TestTheShortcutAppliesDelayedMessagesAsTheTransitionDoes(t *testing.T) {
	const n, buffers = 9, 3 * maxPaired
	p, rng, batch := adding{shortcuts: new(int)}, random.New(1, "test"), step.NewBatch(step.NewRoster(n), false)
	want, wantTicks := make([]int, n+buffers), []uint64{}
	for turn := range uint64(3000) {
		used := 1 + int(turn)*buffers/3000 // so that the buffers move as they grow
		s := step.Step{Turn: turn, Target: int32(rng.IntN(n)), Peer: int32(rng.IntN(n + used))}
		if turn%1000 < 500 && rng.Bool() { // the other stretches are longer than maxPaired
			s.Kind, s.Target, s.Peer = step.Copy, int32(n+rng.IntN(used)), s.Target
			want[s.Target] = want[s.Peer]
			s.Target = step.Buffer(s.Target - n)
		} else {
			var ticked bool
			if want[s.Target], ticked = p.Interact(want[s.Target], want[s.Peer], s.Coins(1)); ticked {
				wantTicks = append(wantTicks, turn)
			}
		}
		if s.Peer >= n {
			s.Peer = step.Buffer(s.Peer - n)
		}
		*batch.Add() = s
	}
	ticks := []uint64{}
	agents, journal := newAgents(p, n, false)
	require.NoError(t, agents.Apply(batch))
	for _, e := range journal.Take() {
		ticks = append(ticks, e.Turn)
	}
	require.Greater(t, agents.Buffers().Len(), 2*maxPaired)
	require.Equal(t, want[:n+agents.Buffers().Len()], slices.Concat(state.Slice[int](agents.States()), state.Slice[int](agents.Buffers())))
	require.Equal(t, wantTicks, ticks)
	require.Greater(t, *p.shortcuts, 1000)

	*p.shortcuts = 0
	agents, _ = newAgents(p, n, true)
	require.NoError(t, agents.Apply(batch))
	require.Zero(t, *p.shortcuts, "a Shortcut gives no effects")
	agents, _ = newAgents(p, n, false)
	agents.loops.(*loops[int]).TwoWay = mixing{}
	require.NoError(t, agents.Apply(batch))
	require.Zero(t, *p.shortcuts, "a Shortcut would apply both halves for each")
}

func TestBothHalvesOfAnInteractionSeeTheStatesFromBeforeIt(t *testing.T) {
	batch, want := step.NewBatch(step.NewRoster(2), true), []int{0, 0}
	*batch.Add() = step.Step{Kind: step.Lose, Peer: 1} // so that an interaction lies across maxPaired
	for turn := range uint64(maxPaired) {
		batch.AddMeeting(step.Meeting{Pair: agent.Pair{Responder: 1}, Turn: turn})
		updating{}.Update(&want[0], &want[1], agent.NewCoins(1, turn))
	}
	agents, _ := newAgents(mixing{}, 2, true)
	require.NoError(t, agents.Apply(batch))
	require.Equal(t, want, state.Slice[int](agents.States()))
}

func TestNotedMeetingsAreThoseThatChangeSomething(t *testing.T) {
	const n = 40
	rng, pairs := random.New(1, "test"), make([]agent.Pair, 3000)
	states, met, metStates := make([]int, n), []int32{}, []int{}
	p := adding{shortcuts: new(int)}
	for i := range pairs {
		u := rng.IntN(n)
		v := (u + 1 + rng.IntN(n-1)) % n
		pairs[i] = agent.Pair{Initiator: int32(u), Responder: int32(v)}
		if next, _ := p.Interact(states[u], states[v], agent.NewCoins(1, uint64(i+1))); next != states[u] {
			met, metStates = append(met, int32(i)), append(metStates, states[u], states[v], next, states[v])
			states[u] = next
		}
	}
	batch := step.NewBatch(step.NewRoster(n), false)
	batch.SetPairs(pairs)
	agents, journal := newAgents(p, n, false)
	journal.Meetings = true
	require.NoError(t, agents.Apply(batch))
	require.Less(t, len(met), len(pairs))
	require.Equal(t, met, journal.Met)
	require.Equal(t, metStates, state.Slice[int](journal.MetStates))
}
