package sweep

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/spec"
)

// outcomeOf names the way in which a run ended. The names that are not a state's have a space,
// which the name of a state in a rule file cannot have.
func outcomeOf(s *results.Summary) string {
	switch {
	case !s.Complete:
		return "run failed"
	case endedByViolation(s):
		return "ended by a violation"
	case !hasAgents(s):
		return "no agents"
	}
	for _, state := range s.States {
		if state.Agents == s.Agents {
			return state.Name
		}
	}
	switch {
	case s.Stop != nil && !s.Stop.Reached:
		return "did not stop"
	case s.Outputs.Min == s.Outputs.Max:
		return "all output " + spec.Format(s.Outputs.Min)
	case s.States != nil:
		return "several states"
	}
	return "several outputs"
}

// An outcomeCount says that so many runs, of a point's total, had an outcome.
type outcomeCount struct {
	outcome     string
	runs, total int
}

// outcomes counts a point's runs by their outcome, the most frequent first.
func (runs store) outcomes(point int) []outcomeCount {
	counts, total := map[string]int{}, 0
	for _, summary := range runs.ended(point) {
		counts[outcomeOf(summary)]++
		total++
	}
	var all []outcomeCount
	for _, outcome := range slices.Sorted(maps.Keys(counts)) {
		all = append(all, outcomeCount{outcome, counts[outcome], total})
	}
	slices.SortStableFunc(all, func(a, b outcomeCount) int { return cmp.Compare(b.runs, a.runs) })
	return all
}

func (c outcomeCount) share() float64 { return float64(c.runs) / float64(c.total) }

// interval returns Wilson's 95% score interval for the outcome's probability. Unlike the share
// plus or minus 1.96 standard errors, it keeps a width when all runs agree.
func (c outcomeCount) interval() (low, high float64) {
	const z = 1.959963984540054
	k, n := float64(c.runs), float64(c.total)
	centre := (k + z*z/2) / (n + z*z)
	radius := z * math.Sqrt(k*(n-k)/n+z*z/4) / (n + z*z)
	if c.runs == 0 { // the difference would leave a rounding error
		return 0, centre + radius
	}
	return max(0, centre-radius), min(1, centre+radius)
}

// sixDigits hides the last bits of a number, in which machines may differ.
func sixDigits(x float64) string { return strconv.FormatFloat(x, 'g', 6, 64) }

// outcomeRows returns the rows of outcomes.csv.
func (runs store) outcomeRows() [][]string {
	names, _ := runs.pointColumns(0)
	rows := [][]string{slices.Concat(names[:1], []string{"outcome", "runs", "share", "low", "high"}, names[1:])}
	for point := range runs.Points {
		_, cells := runs.pointColumns(point)
		for _, c := range runs.outcomes(point) {
			low, high := c.interval()
			rows = append(rows, slices.Concat(cells[:1], []string{c.outcome, strconv.Itoa(c.runs), spec.Format(c.share()), sixDigits(low), sixDigits(high)}, cells[1:]))
		}
	}
	return rows
}
