package transit_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/transit"
	"github.com/popemu/popemu/scheduler/network"
)

// A reading is a step of an agent, and the number of the step that last wrote the state that it sees.
type reading struct {
	turn, writer uint64
	time         parallel.Time
	agent        agent.ID
	kind         step.Kind
	duplicate    uint8
}

// readings sends some pairs, so many at a time.
func readings(t *rapid.T, rules []network.Rule, n int, twoWay bool, pairs []agent.Pair, together int) (all []reading) {
	faults, agents, now := transit.NewFaults(1, rules), step.NewRoster(n), step.Clock{}
	faults.Update(0, func(string) {})
	net, batch := transit.NewNetwork(faults, agents, twoWay), step.NewBatch(agents, twoWay)
	net.RecordLost = true
	states, buffers := make([]uint64, n), []uint64{}
	for some := range slices.Chunk(pairs, together) {
		batch.Reset(now)
		require.NoError(t, net.Send(batch, some))
		for _, s := range batch.Steps() {
			written := *step.At(s.Peer, states, &buffers)
			if s.Kind != step.Copy {
				all = append(all, reading{s.Turn, written, s.Time, s.TargetID, s.Kind, s.Duplicate})
				written = uint64(len(all))
			}
			*step.At(s.Target, states, &buffers) = written
		}
		now.Pass(len(some), n)
	}
	lost := slices.DeleteFunc(slices.Clone(all), func(r reading) bool { return r.kind != step.Lose })
	require.Len(t, lost, int(net.Counts().Lost))
	return all
}

func TestAgentsSeeTheSameWhetherTurnsAreSentTogetherOrSingly(t *testing.T) {
	stattest.Property(t, 150, func(t *rapid.T) {
		n, twoWay := rapid.SampledFrom([]int{2, 10, 500}).Draw(t, "n"), rapid.Bool().Draw(t, "twoWay")
		// A constant delay of whole turns makes arrivals and turns coincide.
		mean := float64(rapid.IntRange(1, 400).Draw(t, "turns")) / float64(n)
		sometimes := func(rng *random.Stream) float64 { return mean * float64(rng.IntN(2)) }
		rules := []network.Rule{
			{Fault: network.Loss{P: rapid.SampledFrom([]float64{0, 0, 0.01}).Draw(t, "loss")}},
			{Fault: network.Duplicate{P: rapid.SampledFrom([]float64{0, 0.3, 1}).Draw(t, "duplicate")}},
			{Fault: network.Delay{Law: rapid.SampledFrom([]random.Law{random.Constant(mean), random.Exponential(mean), sometimes}).Draw(t, "law")}},
		}
		rng, pairs := random.Stream(rapid.Uint64().Draw(t, "seed")), make([]agent.Pair, 1200)
		for i := range pairs {
			u := rng.IntN(n)
			pairs[i] = agent.Pair{Initiator: int32(u), Responder: int32((u + 1 + rng.IntN(n-1)) % n)}
		}
		want := readings(t, rules, n, twoWay, pairs, 1)
		require.NotEmpty(t, want)
		require.True(t, slices.Equal(want, readings(t, rules, n, twoWay, pairs, 700)))
	})
}
