package reproduce

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/sweep"
)

// savedResults reads the experiments in a reproduction's folder.
type savedResults struct {
	dir string
	*Summary
}

// A series is one experiment's sweep.
type series struct {
	sweep.Manifest
	Agents int
	dir    string
	// summaries has those of the finished runs, by point.
	summaries [][]*results.Summary
}

// of returns the experiments of a kind that have a finished run, by rising size.
func (saved savedResults) of(kind string) []series {
	var all []series
	for _, e := range saved.Experiments {
		if e.Kind != kind {
			continue
		}
		dir := filepath.Join(saved.dir, e.Folder())
		m, err := sweep.ReadManifest(dir)
		if err != nil || len(m.Points) == 0 {
			continue
		}
		s := series{m, e.Agents, dir, make([][]*results.Summary, len(m.Points))}
		for point := range m.Points {
			for _, summary := range m.Finished(dir, point) {
				s.summaries[point] = append(s.summaries[point], summary)
			}
		}
		if len(s.summaries[0]) > 0 {
			all = append(all, s)
		}
	}
	return all
}

// stopTime is infinite for a run that never met its condition.
func stopTime(s *results.Summary) float64 {
	if s.Stop.Reached {
		return s.Stop.Time.Float()
	}
	return math.Inf(1)
}

func (s series) title() string {
	return fmt.Sprintf("n = %s, %s", results.Count(s.Agents), results.Plural(len(s.summaries[0]), "run"))
}

func (saved savedResults) writeTables() error {
	figures, err := saved.figures()
	for _, f := range figures {
		err = cmp.Or(err, results.WriteTable(filepath.Join(saved.dir, f.Name+".csv"), f.rows))
	}
	if saved.Comparison != nil {
		err = cmp.Or(err, results.WriteTable(filepath.Join(saved.dir, "protocols.csv"), comparisonRows(saved.Comparison)))
	}
	return cmp.Or(err, results.WriteTable(filepath.Join(saved.dir, "claims.csv"), claimRows(saved.Claims)))
}

// Describe makes the report of a reproduction's folder.
func Describe(dir string) (report.Section, error) {
	sum, err := readSummary(dir)
	if err != nil {
		return report.Section{}, err
	}
	s := report.Section{
		Title: "Kaaser and Lohmann's paper, reproduced", Warnings: sum.Warnings, Command: report.Command(sum.command()...),
		Sentences: []string{sum.countVerdicts(), "A claim that holds was not contradicted by these runs, which is no proof."},
		Tables:    []report.Table{{Title: "The claims", Rows: claimRows(sum.Claims), Brief: briefRows(sum.Claims)}},
		Notes: []string{"A claim that cannot be tested was not contradicted, but a wrong protocol might have done as well. Logarithms are base 2, and times are parallel. " +
			"Each experiment is a sweep under sweeps/, with its scenario.yaml."},
	}
	if failing := sum.FailingClaims(); len(failing) > 0 {
		s.Verdict = report.Verdict{Text: "FAILED: " + strings.Join(failing, "; ") + ".", Failed: true}
	} else if len(sum.Claims) > 0 {
		s.Verdict.Text = "No claim was contradicted."
	}
	if !sum.Complete {
		s.Warnings = append(s.Warnings, "not every run has finished, so the figures and the claims rest on fewer runs")
	}
	if len(sum.Claims) > 0 && sum.Checks < checksVersion && sum.Settings.wants("claims") {
		s.Warnings = append(s.Warnings, "an earlier version judged these claims, and some of its checks could not fail: "+
			"run the same popemu reproduce with --out set to this folder, to judge the stored runs again")
	}
	if sum.Comparison != nil {
		s.Tables = append(s.Tables, report.Table{Title: "Three protocols side by side (medians of the runs)", Rows: comparisonRows(sum.Comparison)})
	}
	figures, err := savedResults{dir, sum}.figures()
	for _, f := range figures {
		s.Pictures = append(s.Pictures, f.Picture)
	}
	return s, err
}
