package cli

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
)

// printLines writes lines of results.
func (a *app) printLines(lines ...string) {
	a.console.clear()
	for _, line := range lines {
		fmt.Fprintln(a.stdout, printable(line))
	}
}

// printProse is printLines for sentences, which a terminal gets broken between words.
func (a *app) printProse(lines ...string) {
	a.console.clear()
	for _, line := range lines {
		fmt.Fprintln(a.stdout, wrap(printable(line), widthOf(a.stdout)))
	}
}

// printSummary tells what came of a run. A violation comes first. A terminal gets the main points first, and the rest indented.
func (a *app) printSummary(s *results.Summary) {
	if s.Violation != nil {
		a.printProse(s.Violation.Lines()...)
		a.printLines("")
	}
	if widthOf(a.stdout) == 0 {
		a.printLines(slices.Concat(s.Notes, s.Sentences())...)
		return
	}
	main := s.MainSentences()
	a.printProse(main...)
	a.printLines("")
	for _, line := range slices.Concat(s.Sentences(), s.Notes) {
		if !slices.Contains(main, line) {
			a.printProse("  " + line)
		}
	}
	a.printLines("")
}

func (a *app) printWarnings(warnings []string) {
	for _, w := range warnings {
		a.printProse("Warning: " + w)
	}
}

// printTable writes rows in columns.
func (a *app) printTable(rows [][]string) {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	_ = w.Flush() // into memory
	for line := range strings.Lines(text.String()) {
		a.printLines(strings.TrimRight(line, " \n"))
	}
}

// printSection prints a report's section without its pictures, and then where the results are.
func (a *app) printSection(s report.Section, dir string) {
	for _, t := range s.Tables {
		a.printProse(t.Title + ":")
		if t.Brief != nil {
			t.Rows = t.Brief
		}
		a.printTable(t.Rows)
		a.printLines("")
	}
	a.printProse(s.Sentences...)
	a.printWarnings(s.Warnings)
	a.printLines("Results: " + dir + " (open " + filepath.Join(dir, results.ReportFile) + ")")
}
