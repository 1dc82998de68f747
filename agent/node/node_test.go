package node

import (
	"math"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/census"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/gossip"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/steady"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
)

var (
	theCensus   = must(census.New(census.DefaultLength))
	theCounting = must(counting.New(counting.Simulation()))
	theExtrema  = gossip.Extrema{Length: gossip.DefaultExtremaLength}
)

// censusError is the standard error of one epoch's count, in bits.
const censusError = 0.19

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A group is nodes whose coins and meetings all come from one seed.
type group[S comparable] struct {
	nodes []*Node[S]
	rng   random.Stream
	pulls bool
	// If slowness is set, half of the nodes take only one in so many of their turns.
	slowness int
	// first has each node's first estimate.
	first map[*Node[S]]float64
}

func newGroup[S comparable](p agent.Protocol[S], n int, seed uint64) *group[S] {
	g := &group[S]{rng: random.New(seed, "group"), first: map[*Node[S]]float64{}}
	for range n {
		g.nodes = append(g.nodes, must(newNode(p, g.rng.Uint64)))
	}
	return g
}

// gossip gives each node so many turns on average. No message may be refused.
func (g *group[S]) gossip(turns int) *group[S] {
	n := len(g.nodes)
	for range turns * n {
		i := g.rng.IntN(n)
		if g.slowness > 0 && i < n/2 && g.rng.IntN(g.slowness) > 0 {
			continue
		}
		from, to := g.nodes[i], g.nodes[(i+1+g.rng.IntN(n-1))%n]
		if g.pulls {
			from, to = to, from
		}
		must(0, to.Receive(from.Message()))
		_, hadOne := g.first[to]
		if log2n, ok := to.Estimate(); ok && !hadOne {
			g.first[to] = log2n
		}
	}
	return g
}

// offset is the mean of the estimates less log2 n. A node with no estimate counts as 0.
func (g *group[S]) offset() (mean float64) {
	n := float64(len(g.nodes))
	for _, node := range g.nodes {
		log2n, _ := node.Estimate()
		mean += log2n / n
	}
	return mean - math.Log2(n)
}

func TestCensusCountsByPushOrPullAndAtUnequalRates(t *testing.T) {
	for _, pulls := range []bool{false, true} {
		for _, slowness := range []int{0, 4} {
			g := newGroup(theCensus, 50, 1)
			g.pulls, g.slowness = pulls, slowness
			assert.InDelta(t, 0, g.gossip(120).offset(), 4*censusError)
			require.Len(t, g.first, 50)
			for _, log2n := range g.first {
				assert.InDelta(t, math.Log2(50), log2n, 4*censusError, "a first estimate")
			}
			g.nodes = g.nodes[:10]
			assert.InDelta(t, 0, g.gossip(120).offset(), 4*censusError, "after the cut")
		}
	}
}

func TestCensusMissesNodesThatHardlyEverSend(t *testing.T) {
	stattest.Mean(t, -1, 0.05, simtest.Seeds(8, func(seed uint64) float64 {
		g := newGroup(theCensus, 50, seed)
		g.slowness = 1000
		return g.gossip(120).offset()
	}), "the offset with half of the nodes silent")
}

func TestCountingHasNoOffsetAndNoEarlyEstimate(t *testing.T) {
	stattest.Slow(t)
	stattest.Mean(t, 0, 0, simtest.Seeds(20, func(seed uint64) float64 {
		g := newGroup(theCounting, 100, seed).gossip(50)
		assert.Empty(t, g.first, "within the first round")
		require.Len(t, g.gossip(450).first, 100)
		return g.offset()
	}), "the offset")
}

func TestOtherOneWayProtocolsCountToo(t *testing.T) {
	assert.InDelta(t, 0, newGroup(theExtrema, 30, 1).gossip(80).offset(), 4*censusError)
	assert.InDelta(t, 0, newGroup(must(steady.New[[8]uint64](counting.Simulation())), 30, 1).gossip(200).offset(), 4*censusError)
	assert.Empty(t, newGroup(theExtrema, 30, 1).gossip(10).first)
}

func TestByDefaultTheMiddleOfTheBandIsTakenOff(t *testing.T) {
	g := newGroup(must(counting.NewSimplified(counting.Simulation())), 10, 1).gossip(30)
	log2n, ok := g.nodes[0].Estimate()
	assert.True(t, ok)
	assert.InDelta(t, float64(g.nodes[0].state.Max)-7, log2n, 1e-9)
}

func meetOnlyNewcomers[S comparable](t *testing.T, p agent.Protocol[S]) {
	t.Helper()
	n, newcomer := must(New(p)), must(New(p)).Message()
	for range 1000 {
		_, ok := n.Estimate()
		require.False(t, ok)
		require.NoError(t, n.Receive(newcomer))
	}
}

func TestANodeThatHasMetOnlyNewcomersHasNoEstimate(t *testing.T) {
	meetOnlyNewcomers(t, theCensus)
	meetOnlyNewcomers(t, theCounting)
}

func TestANewcomerToACensusHasTheEstimateAfterOneMessage(t *testing.T) {
	old, newcomer := newGroup(theCensus, 20, 1).gossip(60).nodes[0], must(New(theCensus))
	require.NoError(t, newcomer.Receive(old.Message()))
	got, ok := newcomer.Estimate()
	assert.True(t, ok)
	assert.InDelta(t, math.Log2(20), got, 4*censusError)
}

func TestCensusRecoversFromTheWorstValidMessages(t *testing.T) {
	worst := census.State{Estimate: 66 * 256, Newcomers: 65504}
	for i := range worst.Registers {
		worst.Registers[i] = agent.MaxGRV * 0x0101010101010101
	}
	for _, worst.Epoch = range []uint32{1000, 1 << 31} {
		g := newGroup(theCensus, 20, 1).gossip(60)
		require.NoError(t, g.nodes[0].Receive(g.nodes[0].protocol.encode(0, worst)))
		assert.Greater(t, g.gossip(20).offset(), 50.0, "a node trusts its peers")
		assert.InDelta(t, 0, g.gossip(500).offset(), 4*censusError, worst.Epoch)
	}
}

// If the epochs wrapped round, these nodes would read some bits too low for ever, with no error.
func TestCensusEndsInErrorsAtTheLargestEpoch(t *testing.T) {
	nodes := newGroup(theCensus, 2, 1).gossip(60).nodes
	last := nodes[0].state
	last.Epoch = math.MaxUint32 - 1
	err := nodes[0].Receive(nodes[0].protocol.encode(0, last))
	require.NoError(t, err)
	for turn := 0; err == nil && turn < 100; turn++ {
		err = nodes[1-turn%2].Receive(nodes[turn%2].Message())
	}
	require.ErrorIs(t, err, ErrImpossible)
}

func TestANodeRefusesItsOwnMessageButNotItsTwins(t *testing.T) {
	n := must(New(theCensus))
	require.ErrorIs(t, n.Receive(n.Message()), ErrOwnMessage)
	assert.Zero(t, n.state)
	require.NoError(t, n.Receive(must(New(theCensus)).Message()))
}

func TestNodesWithTheSameHistoryDrawDifferently(t *testing.T) {
	a, b := must(New(theCensus)), must(New(theCensus))
	endsEpochZero := a.protocol.encode(0, census.State{Depth: 15})
	require.NoError(t, a.Receive(endsEpochZero))
	require.NoError(t, b.Receive(endsEpochZero))
	assert.NotEqual(t, a.state.Registers, b.state.Registers)
}

func TestAZeroNodePanics(t *testing.T) {
	for _, n := range []*Node[census.State]{nil, {}} {
		const text = "node: a Node must be made by node.New"
		assert.PanicsWithValue(t, text, func() { n.Message() })
		assert.PanicsWithValue(t, text, func() { _ = n.Receive(nil) })
		assert.PanicsWithValue(t, text, func() { n.Estimate() })
	}
}

func TestConcurrentCallsLoseNoInteraction(t *testing.T) {
	n, peer := must(New(tally{})), must(New(tally{})).Message()
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() {
			for range 500 {
				_ = n.Receive(peer) // a refusal shows in the count
				_ = n.Receive(n.Message())
				n.Estimate()
			}
		})
	}
	callers.Wait()
	assert.Equal(t, int16(8*500), n.state.Meetings)
}
