package observe_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/observe"
)

func TestMeansOfTheLargestOutputsAreFinite(t *testing.T) {
	const most = math.MaxFloat64
	assert.InEpsilon(t, most/2, observe.NewHistogram(map[float64]int{-most: 1, most: 3}).Outputs().Mean, 1e-15)
	assert.InEpsilon(t, 5e299, observe.NewHistogram(map[float64]int{0: 1e9, 1e300: 1e9}).Outputs().Mean, 1e-15)

	m := observe.Meter{Band: &agent.Band{Low: -1, High: 1}}
	for _, median := range []float64{1, most, most, -most} {
		m.Snapshot(observe.Snapshot{Outputs: observe.Outputs{Agents: 2, Median: median}})
	}
	assert.InEpsilon(t, most/4, m.Report().Accuracy.MeanOffset, 1e-15)
	assert.InEpsilon(t, most/4*3, m.Report().Accuracy.MeanError, 1e-15)
}
