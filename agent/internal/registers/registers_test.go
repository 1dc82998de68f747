package registers_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/internal/registers"
	"github.com/popemu/popemu/agent/random"
)

func TestTheEstimateIsOfNAndNotOfOneMore(t *testing.T) {
	const runs = 400
	for _, n := range []int{2, 3, 10, 40} {
		sum := 0.0
		for run := range runs {
			var all [32]uint64
			coins := agent.NewCoins(random.New(1, "draws"), uint64(n*runs+run))
			for range n {
				var own [32]uint64
				registers.Draw(own[:], &coins)
				registers.Merge(&all, &own)
			}
			sum += registers.Estimate(all[:])
		}
		// One estimate has a standard error of 1.5/√256. Rounding the draws to whole flips leaves a bias of up to 0.02.
		assert.InDelta(t, math.Log2(float64(n)), sum/runs, 0.02+4*1.5/16/math.Sqrt(runs), n)
	}
}
