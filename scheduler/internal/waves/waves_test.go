package waves_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler/internal/array"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/waves"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// mixer hashes all that an agent sees into its state, so that any step out of order shows.
type mixer struct{ agent.Protocol[uint64] }

func (mixer) Interact(u, v uint64, coins agent.Coins) (uint64, bool) {
	return random.Stream(3*u + v + uint64(coins.IntN(1000))).Last(), false
}

func (m mixer) Respond(u, v uint64, coins agent.Coins) (uint64, bool) {
	return m.Interact(v+1, u, coins)
}

func (mixer) Variables() []agent.Variable[uint64] { return nil }

type effect struct {
	step.Step
	before, seen, after uint64
}

func effectsIn(j *step.Journal) (all []effect) {
	for _, e := range j.Take() {
		all = append(all, effect{e.Step, *state.Pointer[uint64](e.Before), *state.Pointer[uint64](e.Seen), *state.Pointer[uint64](e.After)})
	}
	return all
}

// A few agents of a large population take part, so that small plans have steps that depend on each other.
func TestWavesOfAnySizeEqualTheArray(t *testing.T) {
	stattest.Property(t, 100, func(t *rapid.T) {
		n := rapid.SampledFrom([]int32{4, 400}).Draw(t, "n")
		p := state.Of[uint64](mixer{})
		want, got := step.NewJournal(p), step.NewJournal(p)
		want.All, got.All = true, true
		slice := array.New(p, array.LoopsFor[uint64](mixer{}), p.NewList(int(n)), p.NewList(0), 1, want)
		goroutines := waves.New(p, waves.ChannelsFor[uint64](mixer{}), p.NewList(int(n)), p.NewList(0), 1, got)
		defer goroutines.Close()
		batch := step.NewBatch(step.NewRoster(int(n)), true)
		for range 10 {
			batch.Reset(step.Clock{})
			for i := range rapid.IntRange(1, 12).Draw(t, "turns") {
				u, ahead := rapid.Int32Range(0, 3).Draw(t, "u"), rapid.Int32Range(1, 3).Draw(t, "ahead")
				meeting := batch.Meeting(i, agent.Pair{Initiator: u * n / 4, Responder: (u + ahead) % 4 * n / 4})
				s := batch.Step(meeting, step.Initiate)
				switch buffer := step.Buffer(rapid.Int32Range(0, 2).Draw(t, "buffer")); rapid.IntRange(0, 3).Draw(t, "kind") {
				case 0:
					batch.AddMeeting(meeting)
					continue
				case 1:
					s.Kind, s.Target = step.Copy, buffer
				case 2:
					s.Peer = buffer
				case 3:
					s.Kind = step.Lose
				}
				*batch.Add() = s
			}
			require.NoError(t, slice.Apply(batch))
			require.NoError(t, goroutines.Apply(batch))
			require.NoError(t, goroutines.Wait())
			require.Equal(t, effectsIn(want), effectsIn(got))
			require.Equal(t, state.Slice[uint64](slice.States()), state.Slice[uint64](goroutines.States()))
		}
	})
}
