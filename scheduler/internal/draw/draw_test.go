package draw

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/stattest"
)

func TestLogarithms(t *testing.T) {
	rng := random.New(1, "logs")
	for range 10_000 {
		x := math.Ldexp(rng.Float64(), rng.IntN(120)-60)
		assert.InDelta(t, math.Log(x), log(x), 2e-14)
		assert.InEpsilon(t, math.Log1p(x), Log1p(x), 1e-12)
		assert.InEpsilon(t, -math.Expm1(-x), Within(x), 1e-11)
	}
}

// requireLaw compares draws with probabilities that are given by the ratio of each to the one before.
func requireLaw(t *testing.T, what string, least, most int, ratio func(k float64) float64, draw func(*random.Stream) int) {
	t.Helper()
	weights, counts := []float64{1}, make([]float64, most-least+1)
	for k := least; k < most; k++ {
		weights = append(weights, weights[k-least]*ratio(float64(k)))
	}
	rng := random.New(1, what)
	for range 100_000 {
		counts[draw(&rng)-least]++
	}
	// Rare values join their neighbours.
	var pooledWeights, pooledCounts []float64
	total := 0.0
	for _, w := range weights {
		total += w
	}
	left := total
	for i, w := range weights {
		if last := len(pooledWeights) - 1; last < 0 || min(pooledWeights[last], left) > total/2000 {
			pooledWeights, pooledCounts = append(pooledWeights, 0), append(pooledCounts, 0)
		}
		pooledWeights[len(pooledWeights)-1] += w
		pooledCounts[len(pooledCounts)-1] += counts[i]
		left -= w
	}
	stattest.ChiSquared(t, pooledWeights, pooledCounts, what)
}

func TestTheLawsValueByValue(t *testing.T) {
	for _, c := range [][3]int{{10, 4, 5}, {60, 30, 45}, {100, 13, 14}, {1000, 13, 13}, {5000, 200, 1500}, {1e15, 40, 4e14}, {1e15, 3e7, 2e7}, {1e15, 1e13, 1e4}} {
		n, g, s := float64(c[0]), float64(c[1]), float64(c[2])
		requireLaw(t, fmt.Sprint("hypergeometric ", c), max(0, c[1]+c[2]-c[0]), min(c[1], c[2], 200), func(k float64) float64 {
			return (g - k) * (s - k) / ((k + 1) * (n - g - s + k + 1))
		}, func(rng *random.Stream) int { return Hypergeometric(rng, c[0], c[1], c[2]) })
	}
	for n, p := range map[int]float64{5: 0.3, 30: 0.45, 200: 0.9, 1e15: 5e-14, 1e14: 2e-14} {
		requireLaw(t, fmt.Sprint("binomial ", n), 0, min(n, 200), func(k float64) float64 { return (float64(n) - k) / (k + 1) * p / (1 - p) },
			func(rng *random.Stream) int { return Binomial(rng, n, p) })
	}
}

// At these sizes the laws are normal to within 10^-7.
func TestHugeDrawsAreNormal(t *testing.T) {
	for what, draw := range map[string]func(*random.Stream) float64{
		"hypergeometric": func(rng *random.Stream) float64 {
			return float64(Hypergeometric(rng, 1e15, 3e14, 4e14)-12e13) / math.Sqrt(4e14*0.3*0.7*0.6)
		},
		"binomial": func(rng *random.Stream) float64 {
			return float64(Binomial(rng, 1e15, 0.3)-3e14) / math.Sqrt(1e15*0.3*0.7)
		},
		"Poisson": func(rng *random.Stream) float64 { return float64(Poisson(rng, 1e14)-1e14) / 1e7 },
	} {
		rng, weights, counts := random.New(1, what), make([]float64, 100), make([]float64, 100)
		for i := range 200_000 {
			weights[i%100]++
			counts[int(50*math.Erfc(draw(&rng)/math.Sqrt2))]++
		}
		stattest.ChiSquared(t, weights, counts, what)
	}
}
