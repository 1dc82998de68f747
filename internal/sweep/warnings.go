package sweep

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/results"
)

// halfDoneWords are those by which a run warns of half-done exchanges.
const halfDoneWords = "exchanges only one of the two agents took its step"

// warningsOf returns a run's warnings. An older popemu counted half-done exchanges, but gave no warning.
func warningsOf(s *results.Summary) []string {
	warned := slices.ContainsFunc(s.Warnings, func(w string) bool { return strings.Contains(w, halfDoneWords) })
	if warned || s.Exchanges == nil || s.Exchanges.HalfDone == 0 {
		return s.Warnings
	}
	return append(slices.Clone(s.Warnings), fmt.Sprintf("in %d of %d %s, so what the protocol conserves may have changed",
		s.Exchanges.HalfDone, s.Exchanges.Introduced, halfDoneWords))
}

// particulars matches what differs between two runs' warnings of one kind: numbers with any
// unit, and remarks in brackets, such as a host's name.
var particulars = regexp.MustCompile(`\d[\pL\d.]*|\([^)]*\)`)

// A warningKind is a warning without its particulars. If a run has several with the same
// words, such as for two lost hosts, repeat tells them apart.
type warningKind struct {
	words  string
	repeat int
}

// A warningGroup counts the runs with a warning of one kind.
type warningGroup struct {
	runs int
	// first names the first of them, and text is its warning.
	first, text string
}

// warningGroups gathers the runs' warnings by kind, so that a thousand runs give one line and not a thousand.
type warningGroups struct {
	byKind  map[warningKind]*warningGroup
	inOrder []*warningGroup
	// runs counts those with any warning.
	runs int
}

// add takes all the warnings of the run with this name.
func (g *warningGroups) add(run string, warnings []string) {
	if g.byKind == nil {
		g.byKind = map[warningKind]*warningGroup{}
	}
	if len(warnings) > 0 {
		g.runs++
	}
	repeats := map[string]int{}
	for _, text := range warnings {
		words := particulars.ReplaceAllString(text, "#")
		kind := warningKind{words, repeats[words]}
		repeats[words]++
		if g.byKind[kind] == nil {
			g.byKind[kind] = &warningGroup{first: run, text: text}
			g.inOrder = append(g.inOrder, g.byKind[kind])
		}
		g.byKind[kind].runs++
	}
}

// lines returns a line for each kind, in a sweep of so many runs.
func (g *warningGroups) lines(runs int) []string {
	lines := []string{}
	for _, group := range g.inOrder {
		lines = append(lines, fmt.Sprintf("%s of %s had a warning like that of run %s: %s", results.Count(group.runs), results.Plural(runs, "run"), group.first, group.text))
	}
	return lines
}

// runName tells the user how to find a run, in words that follow "run".
func runName(run int, point string, seed uint64, folder string) string {
	if point != "" {
		point = " at " + point
	}
	return fmt.Sprintf("%d%s (seed %d, in %s)", run, point, seed, folder)
}
