package reproduce

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/sweep"
)

const (
	// largeEnough is the least size for which the paper's lemmas are stated.
	largeEnough = 50
	// An O(x) has no constant to check, so its power of x is fitted. This leaves room for noise
	// and lower-order terms, and none for the next power.
	maxExponent = 1.3
)

func (saved savedResults) theorems(constants counting.Params) []Claim {
	of := func(kind string) []series {
		return slices.DeleteFunc(saved.of(kind), func(s series) bool { return s.Agents < largeEnough || !saved.Settings.wants("claims") })
	}
	newcomers := of(fresh)
	return []Claim{
		growth("convergence time from newcomers", "Theorem 1, Lemmas 4.6 and 4.7", "log n", bySize(newcomers, func(s *results.Summary) float64 {
			if t := s.Convergence[0].Tight.Convergence; t != nil {
				return t.Float()
			}
			return math.Inf(1)
		})),
		growth("convergence time from an inflated estimate", "Theorem 1, Lemma 4.8", "estimate + log n", byEstimate(of(settle))),
		growth("convergence time from arbitrary states", "Theorem 1, Lemma 4.9", "estimate + log n", byEstimate(of(arbitrary))),
		holding(newcomers),
		oneTick("one tick a burst", newcomers),
		oneTick("one tick a burst, under the proof constants", of(proof)),
		overlap(newcomers),
		growth("the clock's period", "Theorem 2", "log n", bySize(newcomers, func(s *results.Summary) float64 { return s.Clock.Period.Mean })),
		space(newcomers, constants),
	}
}

// A curve is the median of a measurement at some values of x.
type curve struct {
	x, y    []float64
	setting string
}

func (c *curve) add(x float64, runs []*results.Summary, measure func(*results.Summary) float64) {
	var values []float64
	for _, s := range runs {
		values = append(values, measure(s))
	}
	if y := sweep.Median(values); y > 0 {
		c.x, c.y = append(c.x, x), append(c.y, y)
	}
}

func sizes(all []series) string {
	runs := 0
	for _, s := range all {
		runs += len(s.summaries[0])
	}
	if len(all) == 1 {
		return all[0].title()
	}
	return fmt.Sprintf("n = %s to %s, %s", results.Count(all[0].Agents), results.Count(all[len(all)-1].Agents), results.Plural(runs, "run"))
}

func bySize(all []series, measure func(*results.Summary) float64) (c curve) {
	for _, s := range all {
		c.add(math.Log2(float64(s.Agents)), s.summaries[0], measure)
		c.setting = sizes(all)
	}
	return c
}

func byEstimate(all []series) (c curve) {
	for _, s := range all {
		for point := range s.Points {
			c.add(float64(estimates[point])+math.Log2(float64(s.Agents)), s.summaries[point], stopTime)
		}
		c.setting = fmt.Sprintf("%s at each estimate of %s", s.title(), strings.ReplaceAll(list(estimates), ",", ", "))
	}
	return c
}

func growth(name, source, x string, c curve) Claim {
	claim := newClaim(name, source, fmt.Sprintf("O(%s): a fitted power of at most %v", x, maxExponent))
	if slices.ContainsFunc(c.y, func(y float64) bool { return math.IsInf(y, 0) }) {
		return claim.judged(false, c.setting, "most runs had not converged by their end")
	}
	if len(c.x) < 3 { // any two points fit
		return claim
	}
	logX, logY, shown := make([]float64, len(c.x)), make([]float64, len(c.x)), make([]string, len(c.x))
	for i := range c.x {
		logX[i], logY[i], shown[i] = math.Log(c.x[i]), math.Log(c.y[i]), fmt.Sprintf("%.0f", c.y[i])
	}
	_, power := stat.LinearRegression(logX, logY, nil, false)
	return claim.judged(power <= maxExponent, c.setting, fmt.Sprintf("power %.2f (%s)", power, strings.Join(shown, ", ")))
}

// everyRun calls visit with each finished run, and reports whether there were any.
func everyRun(all []series, visit func(*results.Summary)) bool {
	for _, s := range all {
		for _, summary := range s.summaries[0] {
			visit(summary)
		}
	}
	return len(all) > 0
}

func holding(all []series) Claim {
	claim := newClaim("holding time", "Theorem 1, Lemmas 4.10 to 4.12", "no run leaves the paper's band (it is to hold for about n^(k-1) log n)")
	left, total := 0, 0.0
	if !everyRun(all, func(s *results.Summary) {
		if stay := s.Convergence[0].Paper; stay.AtLeast {
			total += stay.Holding.Float()
		} else {
			left++
		}
	}) {
		return claim
	}
	return claim.judged(left == 0, sizes(all), fmt.Sprintf("%d left it or never got there; the others held for at least %s units in all", left, results.Count(int(total))))
}

func oneTick(name string, all []series) Claim {
	claim := newClaim(name, "Theorem 2", "every agent ticks exactly once in each burst after the start")
	once, other := 0, 0
	if !everyRun(all, func(s *results.Summary) {
		once += s.Clock.Once
		other += s.Clock.Irregular
		if s.Clock.Once == 0 {
			other += max(0, s.Clock.Bursts-1)
		}
	}) || once+other == 0 {
		return claim
	}
	return claim.judged(other == 0, sizes(all), fmt.Sprintf("in %s of %s", results.Count(once), results.Plural(once+other, "burst")))
}

// overlap checks that bursts of length 2c lie at least 3c apart.
func overlap(all []series) Claim {
	claim := newClaim("bursts stay apart", "Theorem 2", "the shortest period is at least 1.5 times the longest burst")
	least := math.Inf(1)
	everyRun(all, func(s *results.Summary) {
		if s.Clock.Period.Count > 0 {
			least = min(least, s.Clock.Period.Min/s.Clock.Length.Max)
		}
	})
	if math.IsInf(least, 0) {
		return claim
	}
	return claim.judged(least >= 1.5, sizes(all), fmt.Sprintf("at least %.2f times", least))
}

// space checks the bits of Algorithm 2's four variables against those that they have when the
// maximum is at the top of the paper's band.
func space(all []series, p counting.Params) Claim {
	claim := newClaim("bits per agent", "Theorem 1, Lemma 4.13", "O(log log n): those of M, M, tau1·M and backup·M, for M = 2(k+1) log n")
	held := true
	var shown []string
	for _, s := range all {
		m := uint(p.Overestimate * int(2*float64(p.K+1)*math.Log2(float64(s.Agents))))
		bound, most := 2*bits.Len(m)+bits.Len(uint(p.Tau1)*m)+bits.Len(uint(p.Backup)*m+1), 0
		for _, summary := range s.summaries[0] {
			v := summary.Space.Variables
			most = max(most, v["max"]+v["lastMax"]+v["time"]+v["interactions"])
		}
		held, shown = held && most <= bound, append(shown, fmt.Sprintf("%d of %d", most, bound))
	}
	if shown == nil {
		return claim
	}
	return claim.judged(held, sizes(all), strings.Join(shown, ", "))
}
