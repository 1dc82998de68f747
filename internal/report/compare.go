package report

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/internal/chart"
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

// Compare lays the runs in several folders side by side.
func Compare(dirs []string) (Section, error) {
	rows := [][]string{{""}, {"Protocol"}, {"Seed"}, {"Time"}, {"Agents at the end"}, {"Their log2"}, {"Median output at the end"},
		{"Mean distance of the median from log2 n"}, {"Bursts of ticks"}, {"Bits per agent"}, {"Warnings"}, {"Expectations"}, {"Conditions"}}
	together := chart.Panel{X: TimeAxis, Y: "median output"}
	figure := chart.Figure{Title: "The runs side by side"}
	var sizes []chart.Series
	var failed []string
	for i, dir := range dirs {
		s, err := results.ReadSummary(dir)
		if err != nil {
			return Section{}, err
		}
		points, err := results.ReadSeries(dir)
		if err != nil {
			return Section{}, err
		}
		name := Name(dir, dirs)
		for r, cell := range comparisonColumn(name, s) {
			rows[r] = append(rows[r], cell)
		}
		if found := s.Failures(); found != nil {
			failed = append(failed, name+": "+found[0])
		}
		if s.States != nil {
			panel := StatePanel(stateNames(s), points, s)
			panel.Title = name
			figure.Panels = append(figure.Panels, panel)
			continue
		}
		together.Series = append(together.Series, medians(name, i, points))
		together.Series = append(together.Series, stalls(name+": clock stalled", i, s)...)
		if together.Marks == nil {
			together.Marks = marks(s.Events)
		}
		size := trueSize("log2 n", points)
		if s.Protocol.Estimates && !slices.ContainsFunc(sizes, func(other chart.Series) bool { return slices.Equal(other.Y, size.Y) }) {
			sizes, together.Y = append(sizes, size), "median estimate"
		}
		if s.Protocol.Note != "" && figure.Caption == "" {
			figure.Caption = name + ": " + s.Protocol.Note
		}
	}
	if len(dirs) == 2 {
		figure.Title = Name(dirs[0], dirs) + " beside " + Name(dirs[1], dirs)
	}
	if together.Series != nil {
		together.Series = append(together.Series, sizes...)
		figure.Panels = append([]chart.Panel{together}, figure.Panels...)
	}
	verdict := Verdict{Text: "No run broke an expectation or a condition, stalled or ended with an error."}
	if failed != nil {
		verdict = Verdict{Failed: true, Text: strings.Join(failed, " ")}
	}
	return Section{
		Verdict: verdict,
		Title:   fmt.Sprintf("%d runs side by side", len(dirs)), Pictures: []Picture{{"comparison", figure}}, Tables: []Table{{Title: "Measurements", Rows: rows}},
	}, nil
}

func comparisonColumn(name string, s *results.Summary) []string {
	var logN, median, distance, bursts string
	if s.Outputs != nil {
		logN, median = results.Short(math.Log2(float64(s.Agents))), results.Short(s.Outputs.Median)
	}
	if s.Accuracy != nil && s.Accuracy.Snapshots > 0 {
		distance = results.Short(s.Accuracy.MeanError)
	}
	if s.Clock != nil {
		bursts = strconv.Itoa(s.Clock.Bursts)
	}
	expectations := "held"
	if len(s.Expectations) == 0 {
		expectations = "none given"
	} else if len(s.Broken()) > 0 {
		expectations = "FAILED"
	}
	return []string{name, s.Protocol.Name, strconv.FormatUint(s.Seed, 10), s.Time.String(), results.Count(s.Agents), logN, median,
		distance, bursts, strconv.Itoa(s.Space.Bits), strconv.Itoa(len(s.Warnings)), expectations, conditionsCell(s)}
}

func conditionsCell(s *results.Summary) string {
	switch v := s.Violation; {
	case v != nil:
		return "BROKEN: " + v.Kind + " " + v.Condition
	case s.Conditions == nil:
		return "none given"
	case !s.Complete:
		return "not judged to the end"
	}
	return "held"
}
