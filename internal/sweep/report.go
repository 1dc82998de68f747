package sweep

import (
	"cmp"
	"slices"

	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
)

// Describe makes the report of a sweep's folder, whose tables have been written.
func Describe(dir string) (report.Section, error) {
	page, _, err := Reports(dir)
	return page, err
}

// Reports is [Describe], with a second version for the terminal, whose commands work from the current folder.
func Reports(dir string) (page, terminal report.Section, err error) {
	m, err := ReadManifest(dir)
	if err != nil {
		return page, terminal, err
	}
	runs, err := openStore(dir, m)
	if err != nil {
		return page, terminal, err
	}
	points := make([]pointResults, len(m.Points))
	for point := range points {
		if points[point], err = runs.readPoint(point); err != nil {
			return page, terminal, err
		}
	}
	page, err = runs.describe(points)
	worst := worstRuns(points)
	page.CasesTitle = "The worst runs"
	if len(worst) > 0 && worst[0].problems == nil {
		page.CasesTitle = "The run that is farthest from the others"
	}
	terminal = page
	page.Cases, terminal.Cases = runs.cases(worst, "."), runs.cases(worst, dir)
	return page, terminal, err
}

func (runs store) describe(points []pointResults) (report.Section, error) {
	file, err := report.ReadFile(runs.dir, results.ScenarioFile)
	if err != nil {
		return report.Section{}, err
	}
	sum, states := runs.summarise()
	protocol := protocolTitle(points, file)
	s := report.Section{
		Title: "A sweep of " + protocol, Warnings: sum.Warnings, Tables: []report.Table{runs.pointTable(points, states)},
		Notes: runs.Notes, Command: report.Repeat("sweep", file), Files: []report.File{file},
	}
	s.Verdict, s.Sentences, s.Details = runs.tell(sum, points)
	if sum.Conditions != nil {
		s.Tables = slices.Insert(s.Tables, 0, runs.conditionTable(sum.Conditions))
	}
	if states != nil {
		s.Tables = append(s.Tables, runs.outcomeTable())
	}
	if runs.Shard.Of > 0 {
		s.Command += " --shard " + runs.Shard.String()
	}
	if slices.ContainsFunc(points, pointResults.onWallClock) {
		s.CommandTitle = "To run it again, with other races"
	}
	if sum.Finished == 0 {
		return s, nil
	}
	s.Pictures, err = runs.overTime(points, states, protocol)
	if f, ok := runs.againstSize("time to stop", points, func(p pointResults) sample { return p.stopTimes }); ok {
		s.Pictures = append(s.Pictures, report.Picture{Name: "stopping-time", Figure: f})
	}
	if f, ok := runs.againstSize("time to converge", points, func(p pointResults) sample { return p.convergence }); ok {
		s.Pictures = append(s.Pictures, report.Picture{Name: "convergence", Figure: f})
	}
	runs.describeRaces(&s, points)
	runs.describeTraffic(&s, points)
	return s, err
}

func (p pointResults) onWallClock() bool { return p.example != nil && p.example.OnWallClock() }

// protocolTitle names the protocols of a sweep with this scenario.
func protocolTitle(points []pointResults, file report.File) string {
	var given results.Protocol
	if s, err := scenario.Parse(file.Text, file.Name, "."); err == nil {
		given = results.ProtocolOf(s.Text("protocol"))
	}
	var titles []string
	for _, p := range points {
		if p.example == nil {
			continue
		}
		protocol := p.example.Protocol
		if protocol.File == "" && protocol.Name == given.Name { // an older version did not record the file
			protocol = given
		}
		if !slices.Contains(titles, protocol.Title()) {
			titles = append(titles, protocol.Title())
		}
	}
	switch {
	case len(titles) == 0:
		return cmp.Or(given.Title(), results.Plural(len(points), "point"))
	case len(titles) <= 3:
		return results.List(titles)
	}
	return results.Plural(len(titles), "protocol")
}
