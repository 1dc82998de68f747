package protocoltest_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/scheduler/protocoltest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func Example() {
	fmt.Println(protocoltest.Check(toolbox.CHVP{}, nil))
	// Output: <nil>
}

type value = toolbox.Value

type impure struct {
	toolbox.Epidemic
	rng *random.Stream
}

func (p impure) Interact(_, _ value, _ agent.Coins) (value, bool) { return value(p.rng.IntN(9)), false }

type secretive struct{ toolbox.Epidemic }

func (secretive) Variables() []agent.Variable[value] { return nil }

type hasty struct{ toolbox.Epidemic }

func (hasty) Shortcut(_ []value, pairs []agent.Pair) int { return len(pairs) }

type careless struct{ toolbox.Epidemic }

func (careless) Survey(states []value, group func(value, int)) value {
	group(states[0], len(states))
	return 0
}

func TestFindsEachKindOfFlaw(t *testing.T) {
	for want, p := range map[string]agent.Protocol[value]{
		"not pure": impure{rng: new(random.Stream)}, "leave out part": secretive{}, "the engines disagree": hasty{}, "Survey agree": careless{},
	} {
		require.ErrorContains(t, protocoltest.Check(p, nil), want)
	}
}
