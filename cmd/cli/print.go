package cli

import (
	"fmt"
	"path/filepath"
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

// printSummary tells what came of a run. The steps that led to a violation follow the verdict.
func (a *app) printSummary(summary *results.Summary) {
	s := report.Tell(summary)
	a.printProse(s.Verdict.Text)
	if v := summary.Violation; v != nil {
		a.printProse(v.Lines()[1:]...)
	}
	a.printLines("")
	a.printProse(s.Lead()...)
	a.printWarnings(s.Warnings)
	a.printDetails(s)
}

// printDetails prints what a report folds away. A terminal does not get that, but a file or a program does.
func (a *app) printDetails(s report.Section) {
	if widthOf(a.stdout) > 0 || len(s.Rest())+len(s.FoldedTables()) == 0 {
		return
	}
	a.printLines("", "Details:")
	for _, line := range s.Rest() {
		a.printLines("  " + line)
	}
	a.printTables(s.FoldedTables())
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

func (a *app) printTables(tables []report.Table) {
	for _, t := range tables {
		a.printLines("")
		a.printProse(t.Title + ":")
		if t.Brief != nil {
			t.Rows = t.Brief
		}
		a.printTable(t.Rows)
	}
}

// printSection prints a report's section without its pictures, and then where the results are. Any steps follow the verdict.
func (a *app) printSection(s report.Section, dir string, steps ...string) {
	a.printProse(s.Verdict.Text)
	a.printLines("")
	a.printProse(steps...)
	a.printProse(s.Lead()...)
	if s.Cases != nil {
		a.printLines("", s.CasesTitle+":")
	}
	for _, c := range s.Cases {
		a.printProse(c.Text)
		a.printLines("    " + c.Command)
	}
	a.printTables(s.OpenTables())
	a.printLines("")
	a.printWarnings(s.Warnings)
	a.printDetails(s)
	a.printLines("Results: " + dir + " (open " + filepath.Join(dir, results.ReportFile) + ")")
}
