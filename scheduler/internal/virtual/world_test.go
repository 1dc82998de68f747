package virtual

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/wire"
	"github.com/popemu/popemu/scheduler/network"
)

const roundTrip = 80 * time.Millisecond

// swapping is a protocol whose agents swap their states.
type swapping struct{ agent.Protocol[int] }

func (swapping) Interact(_, v int, _ agent.Coins) (int, bool) { return v, false }
func (swapping) Respond(u, _ int, _ agent.Coins) (int, bool)  { return u, false }

func (swapping) Variables() []agent.Variable[int] {
	return []agent.Variable[int]{agent.Int("x", func(s *int) *int { return s })}
}

// newWorld has an agent in each of some states, with one place in its inbox.
func newWorld(timeout time.Duration, states ...int) *World {
	p := state.Of[int](swapping{})
	w := New(machine.Rules{Protocol: p}, 1, timeout, wire.New(p, network.Flat{RoundTrip: roundTrip}, false, 1), step.NewRoster(len(states)), 0)
	w.Soon = func(*wire.Letter) {}
	for i := range states {
		w.Join(agent.ID(i), state.RefTo(&states[i]), 1)
	}
	return w
}

// introduce lets agent 0 ask agent 1.
func introduce(w *World, exchange uint64) {
	w.Introduce(0, 1, &machine.Header{Kind: machine.Introduce, Mode: machine.Handshake, Exchange: exchange})
}

// finish lets all happen that is under way, and returns the states.
func finish(t *testing.T, w *World) []int {
	t.Helper()
	for steps := 0; w.next(); steps++ {
		require.Less(t, steps, 100, "the exchanges do not end")
	}
	return state.Slice[int](w.states)
}

// askersNews returns the first announcement of an asker.
func askersNews(t *testing.T, w *World) machine.Announcement {
	t.Helper()
	for {
		for _, a := range w.Receive(true) {
			if a.Side == machine.Asker {
				return a
			}
		}
	}
}

func TestAnAnswerAtTheTimeOfTheTimeoutIsInTime(t *testing.T) {
	w := newWorld(roundTrip, 10, 11)
	introduce(w, 1)
	news := askersNews(t, w)
	assert.Equal(t, machine.Completed, news.Outcome)
	assert.Equal(t, roundTrip, news.Latency)
	assert.Equal(t, []int{11, 10}, finish(t, w))

	w = newWorld(roundTrip-1, 10, 11)
	introduce(w, 1)
	assert.Equal(t, machine.TimedOut, askersNews(t, w).Outcome)
	assert.Equal(t, roundTrip-1, w.Now())
	assert.Equal(t, []int{10, 11}, finish(t, w))
}

func TestTheClockGoesNoFurtherThanItIsAskedTo(t *testing.T) {
	w := newWorld(time.Second, 10, 11)
	introduce(w, 1)
	assert.False(t, w.Step(roundTrip/2-1))
	assert.Equal(t, roundTrip/2-1, w.Now())
	assert.True(t, w.Step(roundTrip/2))
	finish(t, w)
	assert.Equal(t, 2*roundTrip, w.Now(), "no timer outlasts the four messages")
}

func TestAnAgentWithAFullInboxBeginsNoExchange(t *testing.T) {
	w := newWorld(time.Second, 10, 11)
	introduce(w, 1)
	introduce(w, 2)
	assert.Equal(t, []machine.Announcement{{Exchange: 2, Outcome: machine.Overflowed}}, w.Receive(false))
}

func TestAHandshakeGoesOnFromACheckpointAfterAnyMessage(t *testing.T) {
	for messages := range 4 {
		w := newWorld(time.Second, 10, 11)
		introduce(w, 1)
		for range messages {
			w.Step(never)
		}
		loaded := newWorld(time.Second, state.Slice[int](w.states)...)
		loaded.Load(w.Save())
		assert.Equal(t, w.Save(), loaded.Save())
		assert.Equal(t, []int{11, 10}, finish(t, loaded))
		assert.Equal(t, 2*roundTrip, loaded.Now())
	}
}

func TestATimerIsDueOnlyWhenNoCopyOfItsMessageIsLeft(t *testing.T) {
	w := newWorld(time.Second, 10, 11)
	w.Hold()
	introduce(w, 1)
	var v delivery.View
	w.Show(&v)
	for i, action := range []delivery.Action{delivery.Duplicate, delivery.Lose, delivery.Lose} {
		assert.False(t, v.Timers[0].Due)
		w.Take(&v, v.Messages[0].Step(action))
		w.Show(&v)
		require.Len(t, v.Messages, 2-i)
	}
	assert.True(t, v.Timers[0].Due)
	w.Take(&v, v.Timers[0].Step())
	assert.Equal(t, machine.TimedOut, askersNews(t, w).Outcome)
	assert.Equal(t, []int{10, 11}, finish(t, w))
}

func TestTimersKeepTheirNumbersWhileTheirMemoryIsReused(t *testing.T) {
	var q timers
	for number := uint64(1); number <= 1000; number++ {
		require.Equal(t, number, q.start(timer{At: time.Duration(number), Exchange: number}))
		if number > 3 {
			q.stop(number - 3)
			require.EqualValues(t, number-2, q.next())
		}
	}
	assert.Less(t, cap(q.Running), 50)
}
