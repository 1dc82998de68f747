package live

import (
	"encoding/json"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/scheduler/observe"
)

func TestBarsSpanTheLargestValues(t *testing.T) {
	all := bars(observe.NewHistogram(map[float64]int{-math.MaxFloat64: 2, math.MaxFloat64: 3}))
	assert.Equal(t, [2]int{2, 3}, [2]int{all[0].Count, all[len(all)-1].Count})
	_, err := json.Marshal(all)
	require.NoError(t, err)
}
