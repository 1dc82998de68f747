package sweep

import (
	"fmt"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
)

// Describe makes the report of a sweep's folder, whose tables have been written. Its sentences open
// with those of [Summary.Violations], for a reader within the folder.
func Describe(dir string) (report.Section, error) {
	m, err := ReadManifest(dir)
	if err != nil {
		return report.Section{}, err
	}
	file, err := report.ReadFile(dir, results.ScenarioFile)
	if err != nil {
		return report.Section{}, err
	}
	runs, err := openStore(dir, m)
	if err != nil {
		return report.Section{}, err
	}
	points := make([]pointResults, len(m.Points))
	for point := range points {
		points[point] = runs.readPoint(point)
	}
	sum, states := runs.summarise()
	s := report.Section{
		Title: "A sweep of " + results.Plural(len(m.Points), "point"), Verdict: sum.verdict(points), Sentences: sum.sentences(m), Warnings: sum.Warnings,
		Tables: []report.Table{m.pointTable(points, states)}, Notes: m.Notes, Command: report.Repeat("sweep", file), Files: []report.File{file},
	}
	if sum.Conditions != nil {
		s.Tables = slices.Insert(s.Tables, 0, m.conditionTable(sum.Conditions))
		s.Sentences = slices.Concat(sum.Violations("."), s.Sentences, sum.unbrokenSentences())
	}
	if m.Shard.Of > 0 {
		s.Command += " --shard " + m.Shard.String()
	}
	if states != nil {
		s.Tables = append(s.Tables, runs.outcomeTable())
	}
	if len(runs.archive.runs) > 0 {
		s.Sentences = append(s.Sentences, "The finished runs' folders are in "+ArchiveFile+", which tar unpacks.")
	}
	if sum.Finished == 0 {
		return s, nil
	}
	overTime, err := runs.overTime(points, states)
	s.Pictures = []report.Picture{{Name: "estimate", Figure: overTime}}
	if f, ok := m.againstSize("stopping time", points, func(p pointResults) sample { return p.stopTimes }); ok {
		s.Pictures = append(s.Pictures, report.Picture{Name: "stopping-time", Figure: f})
	}
	if f, ok := m.againstSize("convergence time", points, func(p pointResults) sample { return p.convergence }); ok && slices.Contains(m.Keys, "agents") {
		s.Pictures = append(s.Pictures, report.Picture{Name: "convergence", Figure: f})
	}
	m.describeRaces(&s, points)
	m.describeTraffic(&s, points)
	return s, err
}

// verdict says in one line whether the runs did what was asked of them.
func (s *Summary) verdict(points []pointResults) report.Verdict {
	unstopped, hasExpectations := 0, false
	for _, p := range points {
		unstopped += p.unstopped
		hasExpectations = hasExpectations || p.example != nil && len(p.example.Expectations) > 0
	}
	var problems []string
	add := func(runs int, what string) {
		if runs > 0 {
			problems = append(problems, results.Count(runs)+" "+what)
		}
	}
	add(s.Violated, "broke a condition")
	add(s.Failed, "failed")
	add(s.Broken, "missed an expectation")
	add(s.Runs-s.Finished-s.Failed, "did not finish")
	add(unstopped, "never met the stop condition")
	add(s.Warned, "gave a warning")
	switch {
	case problems != nil:
		return report.Verdict{Text: "Of " + results.Plural(s.Runs, "run") + ", " + strings.Join(problems, ", ") + ".", Failed: !s.Complete || s.Broken+s.Violated > 0}
	case s.Conditions != nil && hasExpectations:
		return report.Verdict{Text: "Every run kept its conditions and met its expectations."}
	case s.Conditions != nil:
		return report.Verdict{Text: "Every run kept its conditions."}
	case hasExpectations:
		return report.Verdict{Text: "Every run met its expectations."}
	}
	return report.Verdict{Text: "Every run finished. No expectation was set."}
}

func (s *Summary) sentences(m Manifest) []string {
	what := fmt.Sprintf("%s at each of %s", results.Plural(m.Runs, "run"), results.Plural(len(m.Points), "point"))
	if len(m.Points) == 1 {
		what = results.Plural(m.Runs, "run") + " of one scenario"
	}
	if m.Shard.Of > 0 {
		what = fmt.Sprintf("shard %v of %s", m.Shard, what)
	}
	lines := []string{fmt.Sprintf("%s of %s are finished: %s, seed %d.", results.Count(s.Finished), results.Plural(s.Runs, "run"), what, m.Seed)}
	if s.Failed+s.Broken > 0 {
		lines = append(lines, fmt.Sprintf("%s failed, and %s missed an expectation.", results.Plural(s.Failed, "run"), results.Count(s.Broken)))
	}
	for _, f := range s.Failures {
		lines = append(lines, "Run "+runName(f.Run, f.Point, f.Seed, f.Folder)+": "+f.Reason)
	}
	return lines
}
