package reproduce

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
)

// sampled has 24 runs at each power of ten from 100 to 10^largest, scattered by a share of their mean.
func sampled(time func(logN float64) float64, largest int, scatter float64, rng *rand.Rand) (c curve) {
	for exponent := 2; exponent <= largest; exponent++ {
		logN := float64(exponent) * math.Log2(10)
		times := make([]float64, 24)
		for i := range times {
			times[i] = time(logN) * (1 + scatter*rng.NormFloat64())
		}
		c.add(logN, times)
	}
	return c
}

func linear(logN float64) float64     { return 60 + 18*logN }
func logSquared(logN float64) float64 { return 100 + logN*logN }
func polynomial(logN float64) float64 { return 100 * math.Exp2(0.15*logN) }
func logLog(logN float64) float64     { return 100 * math.Log2(logN) }

func TestGrowthTellsLogNFromItsNeighbours(t *testing.T) {
	for name, c := range map[string]struct {
		time         func(float64) float64
		upper, lower string
	}{
		"60 + 18 log n":  {linear, holds, holds},
		"100 + log² n":   {logSquared, fails, holds},
		"10^4 + log² n":  {func(x float64) float64 { return 1e4 + x*x }, fails, fails},
		"100 n^0.15":     {polynomial, fails, holds},
		"n":              {math.Exp2, fails, holds},
		"log log n":      {logLog, holds, fails},
		"sqrt log n":     {func(x float64) float64 { return 100 * math.Sqrt(x) }, holds, fails},
		"a constant":     {func(float64) float64 { return 200 }, untestable, fails},
		"a falling time": {func(x float64) float64 { return 900 - x*x }, untestable, fails},
	} {
		for largest := 5; largest <= 6; largest++ {
			exact := sampled(c.time, largest, 0, rand.New(rand.NewPCG(1, 1)))
			upper, lower := upperGrowth("", "", "", exact), lowerGrowth("", "", "", exact)
			assert.Equal(t, c.upper, upper.Verdict, "%s to 10^%d: %s", name, largest, upper.Measured)
			assert.Equal(t, c.lower, lower.Verdict, "%s to 10^%d: %s", name, largest, lower.Measured)
		}
	}
}

// A wrong verdict takes an error of three standard errors to one side, which has a chance of 0.135%.
// Among 360 verdicts 0.5 are then expected at most, and more than 4 with a chance below 1 in 5000.
func TestScatterMakesGrowthUntestableAndNotWrong(t *testing.T) {
	rng, wrong := rand.New(rand.NewPCG(1, 1)), 0
	count := func(c Claim, wrongVerdict string) {
		if c.Verdict == wrongVerdict {
			wrong++
		}
	}
	for _, scatter := range []float64{0.02, 0.1, 0.3} {
		for i := range 24 {
			largest := 4 + i%3
			count(upperGrowth("", "", "", sampled(logSquared, largest, scatter, rng)), holds)
			count(upperGrowth("", "", "", sampled(polynomial, largest, scatter, rng)), holds)
			count(lowerGrowth("", "", "", sampled(logLog, largest, scatter, rng)), holds)
			count(upperGrowth("", "", "", sampled(linear, largest, scatter, rng)), fails)
			count(lowerGrowth("", "", "", sampled(linear, largest, scatter, rng)), fails)
		}
	}
	assert.LessOrEqual(t, wrong, 4)
}

func TestGrowthNeedsEnoughMeasurements(t *testing.T) {
	x := []float64{10, 20, 30}
	for name, c := range map[string]struct {
		curve curve
		want  string
	}{
		"two sizes":            {curve{x: x[:2], runs: [][]float64{{10, 10}, {20, 20}}}, notRun},
		"single runs":          {curve{x: x, runs: [][]float64{{100}, {200}, {300}}}, untestable},
		"a wide scatter":       {curve{x: x, runs: [][]float64{{70, 130}, {140, 260}, {210, 390}}}, untestable},
		"agreement by chance":  {curve{x: x, runs: [][]float64{{97, 103}, {200, 200}, {300, 300}}}, untestable},
		"a run does not reach": {curve{x: x[:1], runs: [][]float64{{10, 10, math.Inf(1)}}}, fails},
	} {
		assert.Equal(t, c.want, upperGrowth("", "", "", c.curve).Verdict, name)
		assert.Equal(t, c.want, lowerGrowth("", "", "", c.curve).Verdict, name)
	}
}

func TestASmallPowerOfNDoesNotPassForLogN(t *testing.T) {
	for largest := 4; largest <= 6; largest++ {
		c := sampled(func(logN float64) float64 { return math.Exp2(0.15 * logN) }, largest, 0, rand.New(rand.NewPCG(1, 1)))
		assert.NotEqual(t, holds, upperGrowth("", "", "", c).Verdict, "up to 10^%d", largest)
	}
}

func TestAPowerBeyondTheToleranceDoesNotHold(t *testing.T) {
	assert.Equal(t, untestable, powerFit{best: 1.5, low: 1.1, high: 1.9}.atMostLinear())
	assert.Equal(t, untestable, powerFit{best: 0.5, low: 0.1, high: 0.9}.atLeastLinear())
}

func TestPointsThatNoPowerFitsConfirmNothing(t *testing.T) {
	zigzag := func(logN float64) float64 { return linear(logN) + 50*math.Cos(math.Pi*logN/math.Log2(10)) }
	c := sampled(zigzag, 6, 0, rand.New(rand.NewPCG(1, 1)))
	assert.Equal(t, untestable, upperGrowth("", "", "", c).Verdict)
	assert.Equal(t, untestable, lowerGrowth("", "", "", c).Verdict)
}
