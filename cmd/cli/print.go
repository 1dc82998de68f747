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

func (a *app) printWarnings(warnings []string) {
	for _, w := range warnings {
		a.printLines("Warning: " + w)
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
		a.printLines(t.Title + ":")
		if t.Brief != nil {
			t.Rows = t.Brief
		}
		a.printTable(t.Rows)
		a.printLines("")
	}
	a.printLines(s.Sentences...)
	a.printWarnings(s.Warnings)
	a.printLines("Results: " + dir + " (open " + filepath.Join(dir, results.ReportFile) + ")")
}
