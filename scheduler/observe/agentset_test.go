package observe

import (
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/stattest"
)

func TestAMeterKnowsWhoHasTickedWhateverTheIDsAndAcrossCheckpoints(t *testing.T) {
	stattest.Property(t, 200, func(t *rapid.T) {
		meter, want := &Meter{}, map[agent.ID]bool{}
		for range 60 {
			id := agent.ID(rapid.SampledFrom([]uint64{0, 60, 600, 1 << 60}).Draw(t, "from") + rapid.Uint64Range(0, 7).Draw(t, "more"))
			n := rapid.IntRange(0, 400).Draw(t, "n")
			for _, set := range []*agentSet{&meter.Saved.Clock.ticked, &meter.Saved.Stall.agents} {
				require.Equal(t, !want[id], set.add(id, n))
				require.LessOrEqual(t, len(set.low), 2*400/64+1)
			}
			want[id] = true
			if rapid.IntRange(0, 30).Draw(t, "checkpoint") == 30 {
				data, err := meter.MarshalBinary()
				require.NoError(t, err)
				meter = &Meter{}
				require.NoError(t, meter.UnmarshalBinary(data))
			}
		}
	})
}
