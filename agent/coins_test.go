package agent

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/random"
)

func TestADrawWithoutTailsGivesMaxGRV(t *testing.T) {
	coins := Coins{stream: random.Stream(0).Skip(math.MaxUint64), split: true} // the stream 0 yields 0
	require.Equal(t, MaxGRV, coins.GRV(1))
}
