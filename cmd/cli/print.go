package cli

import (
	"fmt"
	"path/filepath"
	"strings"
	"text/tabwriter"

	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
)

// say writes lines of results.
func (a *app) say(lines ...string) {
	a.console.clear()
	for _, line := range lines {
		fmt.Fprintln(a.stdout, printable(line))
	}
}

func (a *app) sayWarnings(warnings []string) {
	for _, w := range warnings {
		a.say("Warning: " + w)
	}
}

// sayTable writes rows in columns.
func (a *app) sayTable(rows [][]string) {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	_ = w.Flush() // into memory
	for line := range strings.Lines(text.String()) {
		a.say(strings.TrimRight(line, " \n"))
	}
}

// saySection tells what a report does, but for its pictures, and where the results are.
func (a *app) saySection(s report.Section, dir string) {
	for _, t := range s.Tables {
		a.say(t.Title + ":")
		if t.Brief != nil {
			t.Rows = t.Brief
		}
		a.sayTable(t.Rows)
		a.say("")
	}
	a.say(s.Sentences...)
	a.sayWarnings(s.Warnings)
	a.say("Results: " + dir + " (open " + filepath.Join(dir, results.ReportFile) + ")")
}
