package sweep

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
)

// tell returns the words of a sweep's report. The verdict counts the runs' problems or, if they
// had none, says how they came out.
func (runs store) tell(sum *Summary, points []pointResults) (verdict report.Verdict, lead, details []string) {
	broken, held := sum.conditionSentences()
	result := runs.result(points)
	verdict = sum.problems(points)
	healthy := verdict.Text == ""
	if healthy {
		verdict.Text = cmp.Or(kept(sum, points), result, "Every run finished.")
	}
	lead = slices.Concat(broken, []string{sum.progress(runs.Manifest)})
	if result != "" && result != verdict.Text {
		lead = append(lead, result)
	}
	if i := slices.IndexFunc(points, func(p pointResults) bool { return p.example != nil && p.example.Protocol.Note != "" }); i >= 0 {
		lead = append(lead, "The estimate of "+points[i].example.Protocol.Title()+" is meant to lie above log2 n.")
	}
	switch {
	case !healthy:
	case slices.ContainsFunc(points, func(p pointResults) bool { return !p.compared }):
		lead = append(lead, fmt.Sprintf("With fewer than %d runs at a point, one that is far from the others would not show.", fewestToCompare))
	default:
		lead = append(lead, "No run came out far from the others.")
	}
	if slices.ContainsFunc(points, pointResults.onWallClock) {
		lead = append(lead, "On the wall clock a seed does not decide the races, so the same sweep will come out otherwise.")
	}
	if len(runs.archive.runs) > 0 {
		held = append(held, "The finished runs' folders are in "+ArchiveFile+", which tar unpacks.")
	}
	return verdict, lead, held
}

// problems counts the runs with each problem. It returns the zero Verdict if none had any.
func (s *Summary) problems(points []pointResults) (v report.Verdict) {
	var counts []string
	for kind, words := range problemWords {
		count := 0
		for _, p := range points {
			count += p.runsWith(problem(kind))
		}
		if count > 0 {
			counts = append(counts, results.Count(count)+" "+words)
			v.Failed = v.Failed || problem(kind) <= stalled
		}
	}
	if missing := s.Runs - s.Finished - s.Failed; missing > 0 {
		counts, v.Failed = append(counts, results.Count(missing)+" did not finish"), true
	}
	if counts != nil {
		v.Text, v.Troubled = "Of "+results.Plural(s.Runs, "run")+", "+strings.Join(counts, ", ")+".", !v.Failed
	}
	return v
}

// kept says that runs with no problem did what was asked of them. It is empty if nothing was.
func kept(sum *Summary, points []pointResults) string {
	var done []string
	if sum.Conditions != nil {
		done = append(done, "kept its conditions")
	}
	if slices.ContainsFunc(points, func(p pointResults) bool { return p.example != nil && len(p.example.Expectations) > 0 }) {
		done = append(done, "met its expectations")
	}
	if done == nil {
		return ""
	}
	return "Every run " + strings.Join(done, " and ") + "."
}

func (s *Summary) progress(m Manifest) string {
	var parts []string
	if m.Shard.Of > 0 {
		parts = append(parts, "shard "+m.Shard.String())
	}
	if len(m.Points) > 1 {
		parts = append(parts, fmt.Sprintf("%s at each of %s", results.Plural(m.Runs, "run"), results.Plural(len(m.Points), "point")))
	}
	parts = append(parts, "seed "+formatUint(m.Seed))
	return fmt.Sprintf("%s of %s finished: %s.", results.Count(s.Finished), results.Plural(s.Runs, "run"), strings.Join(parts, ", "))
}

// result says in a sentence how the runs came out, by the first measure that they have. It may be empty.
func (runs store) result(points []pointResults) string {
	text := cmp.Or(
		runs.medianRun(points, "time to stop", func(p pointResults) sample { return p.stopTimes }),
		runs.medianRun(points, "mean distance from log2 n, once it is in the band,", func(p pointResults) sample {
			if 2*len(p.errors) <= p.runs || p.runsWith(stalled) > 0 { // it would flatter
				return nil
			}
			return p.errors
		}),
		runs.medianRun(points, "final median", func(p pointResults) sample { return p.medians }),
	)
	if text == "" {
		return runs.commonestOutcome()
	}
	return text
}

// medianRun tells a measure of the median run, at the points where it is least and greatest.
// It is empty unless every point that has runs has the measure.
func (m Manifest) medianRun(points []pointResults, what string, of func(pointResults) sample) string {
	type value struct {
		measurement
		point int
	}
	var medians []value
	for point, p := range points {
		if len(of(p)) > 0 {
			_, median, _ := of(p).spread()
			medians = append(medians, value{median, point})
		} else if p.runs > 0 {
			return ""
		}
	}
	if medians == nil {
		return ""
	}
	slices.SortStableFunc(medians, func(a, b value) int { return cmp.Compare(a.value, b.value) })
	least, greatest := medians[0], medians[len(medians)-1]
	if least.atLeast { // not even the quickest got there
		return ""
	}
	if least.String() == greatest.String() {
		return fmt.Sprintf("The median run's %s is %v.", what, least)
	}
	return fmt.Sprintf("The median run's %s goes from %v (%s) to %v (%s).", what, least, m.Label(least.point), greatest, m.Label(greatest.point))
}

func (runs store) commonestOutcome() string {
	counts, total := map[string]int{}, 0
	var commonest string
	for point := range runs.Points {
		for _, c := range runs.outcomes(point) {
			counts[c.outcome] += c.runs
			total += c.runs
			if counts[c.outcome] > counts[commonest] {
				commonest = c.outcome
			}
		}
	}
	if total == 0 {
		return ""
	}
	return fmt.Sprintf("The most common outcome is %q, in %s of %s.", commonest, results.Count(counts[commonest]), results.Plural(total, "run"))
}
