package calendar

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler/internal/codec"
)

func TestACalendarIsAnAgenda(t *testing.T) {
	stattest.Property(t, 60, func(t *rapid.T) {
		var want parallel.Agenda[message]
		got, rng := &Calendar[message]{}, random.New(rapid.Uint64().Draw(t, "seed"), "delays")
		// A coarse grain makes many messages arrive at once.
		step, longest, grain := parallel.Time(1)<<rapid.IntRange(10, 27).Draw(t, "step"), 1<<rapid.IntRange(20, 35).Draw(t, "longest"), parallel.Time(1)<<rapid.IntRange(0, 26).Draw(t, "grain")
		for turn := range parallel.Time(3000) {
			now, m := turn*step, message{Turn: uint64(turn), Initiator: 1, Responder: 2, ForInitiator: 3, ForResponder: 4, Delay: 5, Copy: 6}
			at := (now+parallel.Time(rng.IntN(longest)))/grain*grain + grain
			want.Add(at, m)
			*got.Add(now, at) = m
			if turn == 2000 {
				got = &Calendar[message]{others: got.Agenda()}
			}
			by := now
			if turn == 2999 {
				by = parallel.Never
			}
			for taken := got.TakeBy(by); len(taken) > 0; taken = got.TakeBy(by) {
				for _, e := range taken {
					require.True(t, e == want.Heap[0] && e.At <= by, turn)
					want.Pop()
				}
			}
			require.True(t, want.Len() == 0 || want.Next() > by, turn)
			if want.Len() > 0 && rng.IntN(100) == 0 {
				require.Equal(t, want.Heap[0], *got.First(), turn)
			}
			require.Equal(t, want.Len(), got.Len())
		}
	})
}

func TestTheBucketsFollowTheDelaysSoThatFewMessagesAreInTheHeap(t *testing.T) {
	c, rng, now := &Calendar[message]{}, random.New(1, "delays"), parallel.Time(0)
	arrived := 0
	for _, mean := range []float64{1e-4, 300, 1} {
		const inFlight = 2000
		for range 12 * inFlight {
			now += parallel.Units(mean / inFlight)
			c.Add(now, now+parallel.Units(mean*rng.Exponential()))
			for taken := c.TakeBy(now); len(taken) > 0; taken = c.TakeBy(now) {
				arrived += len(taken)
			}
		}
		require.EqualValues(t, c.others.Added, arrived+c.Len())
		require.Greater(t, c.Len(), inFlight/2)
		if mean != 1 { // the long delays from before are still in flight
			require.Less(t, c.others.Len(), c.Len()/20, mean)
		}
		require.InDelta(t, math.Log2(mean*1e9)-spanBits, c.width.bits, 2)
	}
}

type (
	message = codec.Message
)
