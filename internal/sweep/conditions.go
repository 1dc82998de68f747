package sweep

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/spec"
)

// A condition is one that the runs were given. Kind is "always" or "finally".
type condition struct {
	Kind string `json:"kind"`
	Text string `json:"condition"`
}

func (c condition) String() string { return c.Kind + " " + c.Text }

// conditionsOf returns those of a run. One that failed before it began has none.
func conditionsOf(s *results.Summary) (all []condition) {
	if s.Conditions == nil {
		return nil
	}
	for _, text := range s.Conditions.Always {
		all = append(all, condition{"always", text})
	}
	for _, text := range s.Conditions.Finally {
		all = append(all, condition{"finally", text})
	}
	return all
}

func (c condition) brokenIn(s *results.Summary) bool {
	v := s.Violation
	return v != nil && v.Kind == c.Kind && (v.Condition == c.Text || slices.Contains(v.Others, c.Text))
}

// endedByViolation reports whether a run was cut short by a condition that must always hold.
func endedByViolation(s *results.Summary) bool {
	return s.Violation != nil && s.Violation.Kind == "always"
}

// A ConditionCount says what came of one condition in the runs of one point.
type ConditionCount struct {
	Point string `json:"point"`
	condition
	Broken int `json:"broken"`
	Held   int `json:"held"`
	// Undecided counts the runs that another condition, or an error, ended first.
	Undecided int `json:"undecided"`
	// Low and High are a 95% interval for the probability that a run breaks the condition. Low takes
	// the undecided runs to have kept it, and High to have broken it.
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	// Example is the first run that broke it, or nil.
	Example *RepeatableRun `json:"example,omitempty"`

	point int
}

// countConditions returns a count for each condition of a point.
func (runs store) countConditions(point int) []ConditionCount {
	var counts []ConditionCount
	total := 0
	for r, s := range runs.ended(point) {
		total++
		for i, c := range conditionsOf(s) {
			if i == len(counts) {
				counts = append(counts, ConditionCount{Point: runs.Label(point), condition: c, point: point})
			}
			switch count := &counts[i]; {
			case c.brokenIn(s):
				count.Broken++
				if count.Example == nil {
					count.Example = runs.repeatRun(r, s)
				}
			case s.Complete && !endedByViolation(s):
				count.Held++
			}
		}
	}
	for i := range counts {
		c := &counts[i]
		c.Undecided = total - c.Broken - c.Held
		low, _ := outcomeCount{runs: c.Broken, total: total}.interval()
		_, high := outcomeCount{runs: c.Broken + c.Undecided, total: total}.interval()
		c.Low, c.High = results.Number(sixDigits(low)), results.Number(sixDigits(high))
	}
	return counts
}

func (c ConditionCount) runs() int      { return c.Broken + c.Held + c.Undecided }
func (c ConditionCount) share() float64 { return float64(c.Broken) / float64(c.runs()) }

// conditionRows returns the rows of conditions.csv.
func (m Manifest) conditionRows(counts []ConditionCount) [][]string {
	names, _ := m.pointColumns(0)
	own := []string{"kind", "condition", "broken", "held", "undecided", "share", "low", "high", "seed", "folder"}
	rows := [][]string{slices.Concat(names[:1], own, names[1:])}
	for _, c := range counts {
		example := []string{"", ""}
		if c.Example != nil {
			example = []string{formatUint(c.Example.Seed), c.Example.Folder}
		}
		_, cells := m.pointColumns(c.point)
		rows = append(rows, slices.Concat(cells[:1], []string{
			c.Kind, c.Text, strconv.Itoa(c.Broken), strconv.Itoa(c.Held), strconv.Itoa(c.Undecided), spec.Format(c.share()), sixDigits(c.Low), sixDigits(c.High),
		}, example, cells[1:]))
	}
	return rows
}

// conditionTable has the broken conditions first, so that a long table does not lose them.
func (m Manifest) conditionTable(counts []ConditionCount) report.Table {
	t := report.Table{
		Title: "The runs that broke each condition", Folded: true,
		Rows: [][]string{append(slices.Clone(m.Keys), "condition", "broken", "held", "undecided", "chance of breaking (95% interval)", "first seed")},
	}
	var broken, others [][]string
	for _, c := range counts {
		row := append(slices.Clone(m.Points[c.point].Values),
			c.String(), strconv.Itoa(c.Broken), strconv.Itoa(c.Held), strconv.Itoa(c.Undecided), percent(c.Low)+" to "+percent(c.High))
		if c.Example != nil {
			broken = append(broken, append(row, formatUint(c.Example.Seed)))
		} else {
			others = append(others, append(row, ""))
		}
	}
	t.Rows = append(t.Rows, slices.Concat(broken, others)[:min(len(counts), maxRows)]...)
	if len(counts) > maxRows {
		t.Title += fmt.Sprintf(" (the first %d rows; %s has all)", maxRows, ConditionsFile)
	}
	return withoutEmptyColumns(t, len(m.Keys))
}

// overAllPoints adds up each condition's counts.
func (s *Summary) overAllPoints() []ConditionCount {
	var sums []ConditionCount
	for _, c := range s.Conditions {
		i := slices.IndexFunc(sums, func(sum ConditionCount) bool { return sum.condition == c.condition })
		if i < 0 {
			i, sums = len(sums), append(sums, ConditionCount{condition: c.condition})
		}
		sum := &sums[i]
		sum.Broken, sum.Held, sum.Undecided = sum.Broken+c.Broken, sum.Held+c.Held, sum.Undecided+c.Undecided
	}
	return sums
}

// conditionSentences has one for each condition.
func (s *Summary) conditionSentences() (broken, others []string) {
	for _, c := range s.overAllPoints() {
		switch {
		case c.Broken > 0:
			broken = append(broken, fmt.Sprintf("The condition %v was BROKEN in %s of %s.", c.condition, results.Count(c.Broken), results.Plural(c.runs(), "run")))
		case c.Undecided > 0:
			others = append(others, fmt.Sprintf("The condition %v held in %s, and %s ended before that was decided.", c.condition, results.Plural(c.Held, "run"), results.Count(c.Undecided)))
		default:
			others = append(others, fmt.Sprintf("The condition %v held in %s.", c.condition, results.Plural(c.Held, "run")))
		}
	}
	return broken, others
}

// violationCells returns the cells violation and violation_time of runs.csv.
func violationCells(s *results.Summary) []string {
	if v := s.Violation; v != nil {
		return []string{condition{v.Kind, v.Condition}.String(), v.Time.String()}
	}
	return []string{"", ""}
}
