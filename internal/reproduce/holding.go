package reproduce

import (
	"fmt"
	"math"
	"path/filepath"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/results"
)

const holdingSource = "Theorem 1, Lemmas 4.10 to 4.12"

// paperBand returns the estimates that the paper counts as right for n agents.
func paperBand(n, k int) (low, high float64) {
	logN := math.Log2(float64(n))
	return logN / 2, 2 * float64(k+1) * logN
}

// holdingTime fails if a run leaves the band before the claimed time, taken with a constant of 1.
// Runs that end earlier cannot confirm it.
func holdingTime(all []series, k int) Claim {
	claim := newClaim("holding time", holdingSource, "every run stays in the paper's band for n^(k-1) log n")
	if len(all) == 0 {
		return claim
	}
	left, lasted, longest := 0, 0, 0.0
	for _, s := range all {
		for _, summary := range s.summaries[0] {
			stay, held := summary.Convergence[0].Paper, 0.0
			if stay.Holding != nil {
				held = stay.Holding.Float()
			}
			longest = max(longest, held)
			switch {
			case held >= claimedHolding(s.Agents, k):
				lasted++
			case !stay.AtLeast:
				left++
			}
		}
	}
	return claim.judged(verdict(left > 0, lasted > 0), sizes(all), fmt.Sprintf(
		"%d left it early or never got there, and %d stayed that long; the longest stay was %s units, and n = %s needs %.3g",
		left, lasted, results.Count(int(longest)), results.Count(all[0].Agents), claimedHolding(all[0].Agents, k)))
}

func claimedHolding(n, k int) float64 {
	return math.Pow(float64(n), float64(k-1)) * math.Log2(float64(n))
}

// An estimateRange has the extremes of the estimates in the runs of one size.
type estimateRange struct {
	agents          int
	least, greatest float64
}

func estimateRanges(all []series, k int) ([]estimateRange, error) {
	var ranges []estimateRange
	for _, s := range all {
		r := estimateRange{s.Agents, math.Inf(1), math.Inf(-1)}
		for ref := range s.Finished(s.dir, 0) {
			if err := r.includeRun(ref.Dir(s.dir), k); err != nil {
				return nil, err
			}
		}
		ranges = append(ranges, r)
	}
	return ranges, nil
}

// includeRun widens the range by a run's estimates. It looks at the claimed holding time that starts
// when all agents have reached the band's lower end. If they never do, it looks at the last snapshot.
func (r *estimateRange) includeRun(dir string, k int) error {
	var last results.Point
	low, _ := paperBand(r.agents, k)
	reached := math.Inf(1)
	err := results.ReadRows(filepath.Join(dir, results.SeriesFile), len(results.SeriesColumns), func(row []string) {
		last = results.NewPoint(row)
		if last.Min >= low {
			reached = min(reached, last.Time)
		}
		if last.Time >= reached && last.Time < reached+claimedHolding(r.agents, k) {
			r.include(last)
		}
	})
	if math.IsInf(reached, 0) {
		r.include(last)
	}
	return err
}

func (r *estimateRange) include(p results.Point) {
	r.least, r.greatest = min(r.least, p.Min), max(r.greatest, p.Max)
}

// bandEnds judges the two ends of the band apart, since the cap on a GRV can put the upper one out of reach.
func bandEnds(ranges []estimateRange, k int, setting string) (lower, upper Claim) {
	lower = newClaim("holding: the band's lower end", holdingSource, "no estimate falls below 0.5 log n while the runs last")
	upper = newClaim("holding: the band's upper end", holdingSource, "no estimate rises above 2(k+1) log n while the runs last")
	if len(ranges) == 0 {
		return lower, upper
	}
	below, measured := false, "none did"
	var limits []limit
	for _, r := range ranges {
		low, high := paperBand(r.agents, k)
		if r.least < low {
			below, measured = true, fmt.Sprintf("%s at n = %s", results.Short(r.least), results.Count(r.agents))
		}
		limits = append(limits, limit{measured: r.greatest, bound: high, reachable: agent.MaxGRV})
	}
	return lower.judged(verdict(below, true), setting, measured), upper.judgedByLimits(limits, setting)
}
