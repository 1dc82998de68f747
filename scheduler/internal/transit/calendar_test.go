package transit

import (
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/stattest"
)

func TestACalendarIsAnAgenda(t *testing.T) {
	stattest.Property(t, 60, func(t *rapid.T) {
		var want parallel.Agenda[message]
		got, rng := &calendar{}, random.New(rapid.Uint64().Draw(t, "seed"), "delays")
		// A coarse grain makes many messages arrive at once.
		step, longest, grain := parallel.Time(1)<<rapid.IntRange(10, 27).Draw(t, "step"), 1<<rapid.IntRange(20, 35).Draw(t, "longest"), parallel.Time(1)<<rapid.IntRange(0, 26).Draw(t, "grain")
		for turn := range parallel.Time(3000) {
			now, m := turn*step, message{Turn: uint64(turn), Initiator: 1, Responder: 2, ForInitiator: 3, ForResponder: 4, Delay: 5, Copy: 6}
			at := (now+parallel.Time(rng.IntN(longest)))/grain*grain + grain
			want.Add(at, m)
			got.Add(now, at, &m)
			if turn == 2000 {
				got = &calendar{others: got.agenda()}
			}
			for want.Len() > 0 && (want.Next() <= now || turn == 2999) {
				require.Equal(t, want.Heap[0], *got.First(), turn)
				want.Pop()
				got.RemoveFirst()
			}
			require.Equal(t, want.Len(), got.Len())
		}
	})
}
