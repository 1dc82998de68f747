package reproduce

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// A bound such as O(x) names no constant, so only the shape of the growth can be checked. We fit y = a
// + b·x^p, and ask whether the power p is close to 1. The offset a matters: at the sizes that can be
// run, 100 + x² would otherwise look like x^1.1.
const (
	// powerTolerance is how far from 1 lower-order terms may move the power.
	powerTolerance = 0.3
	// A fit is rejected if the measurements lie more than standardErrors standard errors from it.
	standardErrors = 3
	// The powers that are tried, in twentieths.
	leastPower, greatestPower, powerSteps = -2, 20, 20
	// leastDeviation is the smallest standard deviation that we assume. Times are whole units, so runs
	// can agree exactly by rounding.
	leastDeviation = 0.5
	// A curve counts as flat if its growth is less than flatGrowth times that of x.
	flatGrowth = 0.1
)

// A curve is a time that was measured in several runs at each of some rising values of x.
type curve struct {
	x []float64
	// runs has the times at each x. That of a run which never got there is infinite.
	runs    [][]float64
	setting string
}

func (c *curve) add(x float64, times []float64) {
	if len(times) > 0 {
		c.x, c.runs = append(c.x, x), append(c.runs, times)
	}
}

// means returns the mean at each x and its standard error. A few runs can agree by chance, so the
// relative deviation at each x is taken to be at least the pooled one of all x. The errors are nil if
// no x has two runs.
func (c curve) means() (means, errs []float64) {
	squares, freedom := 0.0, 0.0
	deviations := make([]float64, len(c.x))
	for i, times := range c.runs {
		means = append(means, stat.Mean(times, nil))
		if others := float64(len(times) - 1); others > 0 && means[i] > 0 {
			deviations[i] = stat.StdDev(times, nil)
			relative := deviations[i] / means[i]
			squares += others * relative * relative
			freedom += others
		}
	}
	if freedom == 0 {
		return means, nil
	}
	// The scatter of few runs is itself uncertain, so the errors widen as Student's t does.
	widening := distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(distuv.UnitNormal.CDF(standardErrors)) / standardErrors
	for i, times := range c.runs {
		deviation := max(deviations[i], means[i]*math.Sqrt(squares/freedom), leastDeviation)
		errs = append(errs, widening*deviation/math.Sqrt(float64(len(times))))
	}
	return means, errs
}

// A powerFit is the power that fits best, and the range of those that the measurements allow.
type powerFit struct {
	best, low, high float64
	// flat says that the curve clearly does not grow, so that every power fits.
	flat bool
}

// fitPower finds the range by profile likelihood: it fits a and b anew for each power.
func fitPower(x, y, errs []float64) powerFit {
	var powers, misfits []float64
	for step := leastPower * powerSteps; step <= greatestPower*powerSteps; step++ {
		power := float64(step) / powerSteps
		powers, misfits = append(powers, power), append(misfits, misfit(x, y, errs, power))
	}
	least := slices.Min(misfits)
	// If even the best power misses the points, their errors are understated by that much.
	allowed := least + standardErrors*standardErrors*max(1, least/float64(max(1, len(x)-3)))
	fit := powerFit{best: powers[slices.Index(misfits, least)], low: math.Inf(1), high: math.Inf(-1)}
	for i, power := range powers {
		if misfits[i] <= allowed {
			fit.low, fit.high = min(fit.low, power), max(fit.high, power)
		}
	}
	last := len(x) - 1
	greatestRise := y[last] - y[0] + standardErrors*math.Hypot(errs[0], errs[last])
	fit.flat = greatestRise < flatGrowth*y[0]*(x[last]/x[0]-1)
	return fit
}

// misfit is the χ² of the best curve a + b·x^power that does not fall. At power 0 that is a + b·log x.
func misfit(x, y, errs []float64, power float64) (chiSquared float64) {
	powered, weights := make([]float64, len(x)), make([]float64, len(x))
	for i := range x {
		ratio := x[i] / x[len(x)-1]
		powered[i] = math.Log(ratio)
		if power != 0 {
			powered[i] = math.Pow(ratio, power) / power
		}
		// The regression takes weights for counts, so none may be below 1.
		weights[i] = math.Pow(slices.Max(errs)/errs[i], 2)
	}
	a, b := stat.LinearRegression(powered, y, weights, false)
	if b < 0 {
		a, b = stat.Mean(y, weights), 0
	}
	for i := range x {
		residual := (y[i] - a - b*powered[i]) / errs[i]
		chiSquared += residual * residual
	}
	return chiSquared
}

func (f powerFit) String() string {
	switch {
	case f.low == leastPower && f.high == greatestPower && f.flat:
		return "no growth"
	case f.low == leastPower && f.high == greatestPower:
		return "any power fits"
	}
	return fmt.Sprintf("power %.2f, and %.2f to %.2f fit", f.best, f.low, f.high)
}

// atMostLinear judges O(x). To hold, the measurements must rule out x².
func (f powerFit) atMostLinear() string {
	return verdict(f.low > 1+powerTolerance, f.best <= 1+powerTolerance && f.high < 2)
}

// atLeastLinear judges Ω(x). To hold, the measurements must rule out log x.
func (f powerFit) atLeastLinear() string {
	return verdict(f.flat || f.high < 1-powerTolerance, f.best >= 1-powerTolerance && f.low > 0)
}

func upperGrowth(name, source, x string, c curve) Claim {
	bound := fmt.Sprintf("O(%s): a fitted power of at most %v, with 2 ruled out", x, 1+powerTolerance)
	return c.judge(newClaim(name, source, bound), powerFit.atMostLinear)
}

func lowerGrowth(name, source, x string, c curve) Claim {
	bound := fmt.Sprintf("Ω(%s): a fitted power of at least %v, with 0 ruled out", x, 1-powerTolerance)
	return c.judge(newClaim(name, source, bound), powerFit.atLeastLinear)
}

func (c curve) judge(claim Claim, side func(powerFit) string) Claim {
	if slices.Contains(slices.Concat(c.runs...), math.Inf(1)) {
		return claim.judged(fails, c.setting, "some runs had not converged by their end")
	}
	if len(c.x) < 3 { // any two points fit
		return claim
	}
	means, errs := c.means()
	var shown []string
	for _, mean := range means {
		shown = append(shown, fmt.Sprintf("%.0f", mean))
	}
	times := " (" + strings.Join(shown, ", ") + ")"
	if errs == nil {
		return claim.judged(untestable, c.setting, "single runs do not show their scatter"+times)
	}
	fit := fitPower(c.x, means, errs)
	return claim.judged(side(fit), c.setting, fit.String()+times)
}
