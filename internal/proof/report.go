package proof

import (
	"path/filepath"
	"slices"

	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
)

// mostSteps is how many steps of a counterexample are drawn or printed. The schedule has them all.
const mostSteps = 60

// Steps returns the steps for a terminal.
func (c *Counterexample) Steps() []string {
	if steps := c.Violation.Steps; len(steps) > mostSteps {
		return []string{"Its " + results.Count(len(steps)) + " steps are in " + scheduleFile + "."}
	}
	return results.StepLines(c.Violation.Steps)
}

// Describe makes the report of a check's folder.
func Describe(dir string) (report.Section, error) {
	path := filepath.Join(dir, results.CheckFile)
	s, err := results.ReadJSON[Summary](path, "check")
	if err != nil {
		return report.Section{}, err
	}
	if len(s.Sizes) == 0 || slices.ContainsFunc(s.Sizes, func(size Size) bool { return size.Ends != nil && size.MeanInteractions == nil }) {
		return report.Section{}, scenario.Badf("%s is damaged: run its scenario again", path)
	}
	file, err := report.ReadFile(dir, results.ScenarioFile)
	if err != nil {
		return report.Section{}, err
	}
	section := report.Section{
		Title: "A check of " + report.ProtocolIn(file), Verdict: report.Verdict{Text: s.Verdict(), Failed: !s.Holds}, Warnings: s.Warnings,
		Sentences: append(s.Advice(), s.Coverage()...), Pictures: s.exactPictures(),
		Command: report.Repeat("check", file), Files: []report.File{file},
	}
	if rows := s.ExactTable(); rows != nil {
		section.Tables = append(section.Tables, report.Table{Title: "Exact answers", Rows: rows})
	}
	section.Tables = append(section.Tables, report.Table{Title: "Sizes", Rows: s.sizeRows(), Folded: true})
	if s.Counterexample != nil {
		s.Counterexample.addTo(&section, dir)
	}
	return section, nil
}

func (s *Summary) sizeRows() [][]string {
	rows := [][]string{{"Agents", "Starts", "Configurations", "Verdict"}}
	for _, size := range s.Sizes {
		rows = append(rows, []string{results.Count(size.Agents), results.Count(size.Starts), results.Count(size.Configurations), size.verdict(s.List() != nil)})
	}
	return rows
}

func (c *Counterexample) addTo(section *report.Section, dir string) {
	story := []string{c.Opening()}
	if len(c.Violation.Steps) > mostSteps {
		section.Details = c.Steps()
	} else {
		section.Steps = report.ViolationSteps(&c.Violation)
	}
	story = append(story, c.Ending()...)
	if c.Repeatable {
		story = append(story, "To repeat it: "+report.Command("popemu", "run", ScenarioFile))
	}
	section.Sentences, section.Details = story, append(section.Details, section.Sentences...)
	for _, name := range []string{ScenarioFile, scheduleFile} {
		if file, err := report.ReadFile(dir, name); err == nil {
			section.Files = append(section.Files, file)
		}
	}
}
