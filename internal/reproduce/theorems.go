package reproduce

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/internal/results"
)

const (
	// largeEnough is the least size for which the paper's lemmas are stated.
	largeEnough = 50
	// A run's mean period counts only if the run has leastPeriods periods. The first few are not
	// typical, and a short run sees only short ones.
	leastPeriods = 5
	// A run with no complete period may be too short, or its bursts may have merged into one. We
	// assume the second if its agents ticked mergedTicks times on average, since three separate bursts
	// would have given a period.
	mergedTicks = 10
)

func (saved savedResults) theorems(constants counting.Params) ([]Claim, error) {
	of := func(kind string) []series {
		return slices.DeleteFunc(saved.of(kind), func(s series) bool { return s.Agents < largeEnough || !saved.Settings.wants("claims") })
	}
	m := measurements{newcomers: of(fresh), inflated: of(settle), arbitrary: of(arbitrary), proof: of(proof)}
	var err error
	m.ranges, err = estimateRanges(m.newcomers, constants.K)
	return m.claims(constants), err
}

// measurements are what the theorems are judged by.
type measurements struct {
	newcomers, inflated, arbitrary, proof []series
	// ranges are those of the runs from newcomers.
	ranges []estimateRange
}

func (m measurements) claims(constants counting.Params) []Claim {
	lowerEnd, upperEnd := bandEnds(m.ranges, constants.K, sizes(m.newcomers))
	periods := bySize(m.newcomers, meanPeriod)
	return []Claim{
		upperGrowth("convergence time from newcomers", "Theorem 1, Lemmas 4.6 and 4.7", "log n", bySize(m.newcomers, convergenceTime)),
		upperGrowth("convergence time from an inflated estimate", "Theorem 1, Lemma 4.8", "estimate + log n", byEstimate(m.inflated)),
		upperGrowth("convergence time from arbitrary states", "Theorem 1, Lemma 4.9", "estimate + log n", byEstimate(m.arbitrary)),
		holdingTime(m.newcomers, constants.K), lowerEnd, upperEnd,
		oneTick("one tick a burst", m.newcomers),
		oneTick("one tick a burst, under the proof constants", m.proof),
		overlap(m.newcomers),
		upperGrowth("the clock's period", "Theorem 2", "log n", periods),
		lowerGrowth("the clock's period, from below", "Theorem 2", "log n", periods),
		space(m.newcomers, constants),
	}
}

func convergenceTime(s *results.Summary) (time float64, counts bool) {
	if t := s.Convergence[0].Tight.Convergence; t != nil {
		return t.Float(), true
	}
	return math.Inf(1), true
}

func meanPeriod(s *results.Summary) (time float64, counts bool) {
	return s.Clock.Period.Mean, s.Clock.Period.Count >= leastPeriods
}

func sizes(all []series) string {
	runs := 0
	for _, s := range all {
		runs += len(s.summaries[0])
	}
	switch len(all) {
	case 0:
		return ""
	case 1:
		return all[0].title()
	}
	return fmt.Sprintf("n = %s to %s, %s", results.Count(all[0].Agents), results.Count(all[len(all)-1].Agents), results.Plural(runs, "run"))
}

func bySize(all []series, measure func(*results.Summary) (time float64, counts bool)) (c curve) {
	var used []series
	for _, s := range all {
		var times []float64
		for _, summary := range s.summaries[0] {
			if time, counts := measure(summary); counts {
				times = append(times, time)
			}
		}
		c.add(math.Log2(float64(s.Agents)), times)
		if len(times) > 0 {
			used = append(used, s)
		}
	}
	c.setting = sizes(used)
	return c
}

func byEstimate(all []series) (c curve) {
	for _, s := range all {
		for point, summaries := range s.summaries {
			var times []float64
			for _, summary := range summaries {
				times = append(times, stopTime(summary))
			}
			c.add(float64(estimates[point])+math.Log2(float64(s.Agents)), times)
		}
		c.setting = fmt.Sprintf("%s at each estimate of %s", s.title(), strings.ReplaceAll(list(estimates), ",", ", "))
	}
	return c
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

func oneTick(name string, all []series) Claim {
	claim := newClaim(name, "Theorem 2", "every agent ticks exactly once in each burst after the start")
	once, other, stalls := 0, 0, 0
	if !everyRun(all, func(s *results.Summary) {
		irregular := s.Clock.Irregular
		if s.Clock.Once == 0 { // only the first burst is excused
			irregular = max(irregular, s.Clock.Bursts-1)
		}
		once += s.Clock.Once
		other += irregular
		stalls += len(s.Clock.Stalls)
	}) {
		return claim
	}
	measured := fmt.Sprintf("in %s of %s", results.Count(once), results.Plural(once+other, "burst"))
	if stalls > 0 {
		measured += ", with " + results.Plural(stalls, "stall")
	}
	return claim.judged(verdict(other+stalls > 0, once > 0), sizes(all), measured)
}

// overlap checks that bursts of length 2c lie at least 3c apart.
func overlap(all []series) Claim {
	claim := newClaim("bursts stay apart", "Theorem 2", "the shortest period is at least 1.5 times the longest burst")
	least, merged := math.Inf(1), 0
	if !everyRun(all, func(s *results.Summary) {
		switch {
		case s.Clock.Period.Count > 0:
			least = min(least, s.Clock.Period.Min/s.Clock.Length.Max)
		case s.Ticks >= mergedTicks*uint64(s.Agents):
			merged++
		}
	}) {
		return claim
	}
	measured, seen := fmt.Sprintf("at least %.2f times", least), !math.IsInf(least, 0)
	switch {
	case merged > 0:
		measured = "the ticks did not fall into separate bursts in " + results.Plural(merged, "run")
	case !seen:
		measured = "no run had a whole period"
	}
	return claim.judged(verdict(merged > 0 || least < 1.5, seen), sizes(all), measured)
}

// space checks the bits of Algorithm 2's variables against those that they have when the
// maximum is at the top of the paper's band.
func space(all []series, p counting.Params) Claim {
	claim := newClaim("bits per agent", "Theorem 1, Lemma 4.13", "O(log log n): those of M, M, tau1·M and backup·M, for M = 2(k+1) log n")
	if len(all) == 0 {
		return claim
	}
	var limits []limit
	for _, s := range all {
		_, top := paperBand(s.Agents, p.K)
		atTop, atCap := variableBits(p, int(top)), variableBits(p, agent.MaxGRV)
		var worst limit
		for _, summary := range s.summaries[0] {
			var l limit
			for name, used := range summary.Space.Variables {
				if allowed, ok := atTop[name]; ok { // a variant may lack some variables, or have others
					l = limit{l.measured + float64(used), l.bound + float64(allowed), l.reachable + float64(atCap[name])}
				}
			}
			if l.measured >= worst.measured {
				worst = l
			}
		}
		limits = append(limits, worst)
	}
	return claim.judgedByLimits(limits, sizes(all))
}

// variableBits returns the bits that each variable needs for estimates up to the given one.
func variableBits(p counting.Params, estimate int) map[string]int {
	m := uint(p.Overestimate * estimate)
	return map[string]int{
		"max": bits.Len(m), "lastMax": bits.Len(m), "time": bits.Len(uint(p.Tau1) * m), "interactions": bits.Len(uint(p.Backup)*m + 1),
	}
}
