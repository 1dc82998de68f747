package report

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/internal/results"
)

// Name returns what a folder is called beside others: its last element, unless that is shared.
func Name(dir string, all []string) string {
	base := filepath.Base(dir)
	if slices.ContainsFunc(all, func(other string) bool { return other != dir && filepath.Base(other) == base }) {
		return filepath.Clean(dir)
	}
	return base
}

// A comparedRun is one of several on a page.
type comparedRun struct {
	*results.Summary
	name   string
	points []results.Point
}

// Compare lays the runs in several folders side by side. The comparison is followed by each run's own
// section, folded away.
func Compare(dirs []string) ([]Section, error) {
	runs, own := make([]comparedRun, len(dirs)), make([]Section, len(dirs))
	s := Section{Title: fmt.Sprintf("%d runs side by side", len(dirs))}
	for i, dir := range dirs {
		var err error
		r := &runs[i]
		if r.Summary, err = results.ReadSummary(dir); err != nil {
			return nil, err
		}
		if r.points, err = results.ReadSeries(dir); err != nil {
			return nil, err
		}
		if own[i], err = describeRun(dir, r.Summary, r.points); err != nil {
			return nil, err
		}
		r.name = Name(dir, dirs)
		own[i].Title, own[i].Folded = r.name+": "+own[i].Title, true
		for _, warning := range r.Warnings {
			s.Warnings = append(s.Warnings, r.name+": "+warning)
		}
	}
	colours := newColours(runs)
	for i := range own {
		colours.repaint(i, runs[i], own[i].Pictures)
	}
	s.Verdict, s.Sentences = comparisonVerdict(runs)
	s.Pictures, s.Tables = []Picture{{"comparison", comparisonFigure(runs, colours)}}, []Table{comparisonTable(runs)}
	return append([]Section{s}, own...), nil
}

// comparisonVerdict has the verdicts of the runs in which something went wrong or, if there are none, of all.
// The other runs' verdicts are returned as sentences.
func comparisonVerdict(runs []comparedRun) (v Verdict, sentences []string) {
	const mostInVerdict = 3
	var failed, troubled, others []string
	for _, r := range runs {
		own := r.Verdict()
		switch line := r.name + ": " + own.Text; {
		case own.Failed:
			failed = append(failed, line)
		case own.Troubled || !r.Complete:
			troubled = append(troubled, line)
		default:
			others = append(others, line)
		}
	}
	all, wrong := slices.Concat(failed, troubled, others), len(failed)+len(troubled)
	shown := min(cmp.Or(wrong, len(all)), mostInVerdict)
	v = Verdict{Text: strings.Join(all[:shown], " "), Failed: failed != nil, Troubled: failed == nil && troubled != nil}
	if wrong > shown {
		v.Text += " Something went wrong in " + results.Plural(wrong-shown, "more run") + "."
	}
	return v, all[shown:]
}

// comparisonRows are those of the table. One that is empty for every run is left out.
var comparisonRows = []struct {
	name string
	cell func(comparedRun) string
}{
	{"Protocol", func(r comparedRun) string { return r.Protocol.Title() }},
	{"Seed", func(r comparedRun) string { return strconv.FormatUint(r.Seed, 10) }},
	{"Ran until", func(r comparedRun) string { return results.ShortTime(r.Time.Float()) }},
	{"Agents at the end", func(r comparedRun) string { return results.Count(r.Agents) }},
	{"log2 n at the end", func(r comparedRun) string {
		if r.Outputs == nil || !r.Protocol.Estimates {
			return ""
		}
		return results.Short(math.Log2(float64(r.Agents)))
	}},
	{"Median at the end", func(r comparedRun) string {
		if r.Outputs == nil || r.States != nil { // the output of a named state is often just its index
			return ""
		}
		return results.Short(r.Outputs.Median)
	}},
	{"Most common state at the end", func(r comparedRun) string {
		if r.Outputs == nil || r.States == nil {
			return ""
		}
		commonest := r.CommonestState()
		return commonest.Name + " (" + results.Plural(commonest.Agents, "agent") + ")"
	}},
	{"Off log2 n, on average over the whole run", distanceCell},
	{"Bits an agent needs", func(r comparedRun) string { return strconv.Itoa(r.Space.Bits) }},
	{"Expectations", func(r comparedRun) string {
		switch {
		case len(r.Expectations) == 0:
			return ""
		case len(r.Broken()) > 0:
			return "FAILED"
		}
		return "held"
	}},
	{"Conditions", conditionsCell},
}

func comparisonTable(runs []comparedRun) Table {
	t := Table{Title: "Measurements", Rows: [][]string{{""}}}
	for _, r := range runs {
		t.Rows[0] = append(t.Rows[0], r.name)
	}
	for _, row := range comparisonRows {
		cells := []string{row.name}
		for _, r := range runs {
			cells = append(cells, row.cell(r))
		}
		if strings.Join(cells[1:], "") != "" {
			t.Rows = append(t.Rows, cells)
		}
	}
	return t
}

// distanceCell does not use the summary's mean error, which leaves out the time before the median was in the band.
func distanceCell(r comparedRun) string {
	sum, count := 0.0, 0.0
	for _, p := range r.points {
		if !math.IsNaN(p.Median) {
			sum += math.Abs(p.Median - math.Log2(p.Agents))
			count++
		}
	}
	if !r.Protocol.Estimates || count == 0 {
		return ""
	}
	return results.Short(sum / count)
}

func conditionsCell(r comparedRun) string {
	switch v := r.Violation; {
	case v != nil:
		return "BROKEN: " + v.Kind + " " + v.Condition
	case r.Conditions == nil:
		return ""
	case !r.Complete:
		return "not judged to the end"
	}
	return "held"
}
