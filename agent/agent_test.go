package agent_test

import (
	"fmt"
	"math"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/stattest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// An agent is a goroutine that learns of the world only through its inbox.
func ExampleRun() {
	inbox, replies := make(chan agent.Message[toolbox.Value]), make(chan agent.Announcement[toolbox.Value])
	var life sync.WaitGroup
	life.Go(func() { agent.Run(toolbox.Epidemic{}, 3, inbox) })
	for _, peer := range []toolbox.Value{1, 7, 5} {
		inbox <- agent.Message[toolbox.Value]{Peer: peer, Reply: replies}
		fmt.Println("saw", peer, "and now has", (<-replies).State)
	}
	close(inbox)
	life.Wait()
	// Output:
	// saw 1 and now has 3
	// saw 7 and now has 7
	// saw 5 and now has 7
}

// Algorithm 3: the largest of k GRVs is at most x with a chance of (1 − 2^−x)^k.
func TestGRVHasTheLawOfTheLargestOfK(t *testing.T) {
	for _, k := range []int{1, 2, 16} {
		const top = 14 // and above
		first := max(1, int(math.Log2(float64(k)))-2)
		atMost := func(x int) float64 { return math.Pow(1-math.Ldexp(1, -x), float64(k)) }
		weights, counts := make([]float64, top+1), make([]float64, top+1)
		for x := first + 1; x < top; x++ {
			weights[x] = atMost(x) - atMost(x-1)
		}
		weights[first], weights[top] = atMost(first), 1-atMost(top-1)
		run := random.New(1, "coins")
		for interaction := range uint64(200_000) {
			coins := agent.NewCoins(run, interaction)
			grv := coins.GRV(k)
			require.Positive(t, grv)
			counts[max(first, min(top, grv))]++
		}
		stattest.ChiSquared(t, weights[first:], counts[first:], fmt.Sprint("GRV(", k, ")"))
	}
}

// A stream that merely started one draw later for each interaction would fail this.
func TestCoinsOfNeighbouringInteractionsAreIndependent(t *testing.T) {
	run, counts := random.New(1, "coins"), make([]float64, 64)
	for interaction := uint64(0); interaction < 100_000; interaction += 2 {
		a, b, outcome := agent.NewCoins(run, interaction), agent.NewCoins(run, interaction+1), 0
		split := a.Split()
		for _, coins := range []*agent.Coins{&a, &a, &split, &b, &b, &b} {
			outcome *= 2
			if coins.Flip() {
				outcome++
			}
		}
		counts[outcome]++
	}
	weights := make([]float64, len(counts))
	for i := range weights {
		weights[i] = 1
	}
	stattest.ChiSquared(t, weights, counts, "six flips")
}

type fragile struct{ toolbox.Epidemic }

func (fragile) Interact(u, v toolbox.Value, _ agent.Coins) (toolbox.Value, bool) { return u / v, true }

func TestAnAgentOutlivesAPanicAndKeepsItsState(t *testing.T) {
	inbox, replies := make(chan agent.Message[toolbox.Value], 3), make(chan agent.Announcement[toolbox.Value], 3)
	inbox <- agent.Message[toolbox.Value]{Peer: 0, Reply: replies, Tag: 1}
	inbox <- agent.Message[toolbox.Value]{Peer: 4, Reply: replies, Tag: 2}
	inbox <- agent.Message[toolbox.Value]{Peer: 9, Reply: replies, Role: agent.Overwritten}
	close(inbox)
	agent.Run(fragile{}, 12, inbox)
	require.ErrorContains(t, (<-replies).Err, "divide by zero")
	assert.Equal(t, agent.Announcement[toolbox.Value]{State: 3, Tag: 2, Ticked: true}, <-replies)
	assert.Equal(t, agent.Announcement[toolbox.Value]{State: 9}, <-replies)
}

func TestReservedDrawsAreThoseThatTheCoinsWouldHaveMade(t *testing.T) {
	together, singly := agent.NewCoins(1, 2), agent.NewCoins(1, 2)
	reserved := together.Reserve(50)
	for range 50 {
		require.Equal(t, singly.Flip(), reserved.Bool())
	}
	require.Equal(t, singly, together)
}
