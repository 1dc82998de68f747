package sweep

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
)

// A problem is something that a sweep's verdict counts. The gravest comes first.
type problem int

const (
	violated problem = iota
	failed
	missedExpectation
	stalled
	lostHost
	halfDoneExchanges
	splitOverlay
	diedOut
	unstopped
	farFromOthers
	outsideBand
	warned
	noProblem
)

// problemWords follow a number of runs, whether one or many.
var problemWords = [noProblem]string{
	violated: "broke a condition", failed: "failed", missedExpectation: "missed an expectation", stalled: "stalled",
	lostHost: "lost a host", halfDoneExchanges: "left exchanges half done", splitOverlay: "had a split overlay",
	diedOut: "ended with no agents", unstopped: "never met the stop condition", farFromOthers: "came out far from the others",
	outsideBand: "had the median outside the band for most of the time", warned: "gave a warning",
}

// problemsOf returns those that a run's summary shows, the gravest first.
func problemsOf(s *results.Summary) (found []problem) {
	whole := s.Complete && !endedByViolation(s)
	for p, has := range [noProblem]bool{
		violated: s.Violation != nil, failed: !s.Complete, missedExpectation: s.Complete && len(s.Broken()) > 0,
		stalled: s.HasStalled(), lostHost: s.LostHosts() != nil,
		halfDoneExchanges: s.Exchanges != nil && s.Exchanges.HalfDone > 0, splitOverlay: s.Overlay != nil && s.Overlay.Split != nil,
		diedOut: whole && s.Agents == 0 && s.Interactions > 0, unstopped: whole && s.Stop != nil && !s.Stop.Reached,
	} {
		if has {
			found = append(found, problem(p))
		}
	}
	// The problems from stalled to splitOverlay come with a warning of their own.
	if len(s.Warnings) > 0 && !slices.ContainsFunc(found, func(p problem) bool { return p >= stalled && p <= splitOverlay }) {
		found = append(found, warned)
	}
	return found
}

// A judgedRun is a run that is over, with what is wrong with it.
type judgedRun struct {
	Ref
	problems []problem
	// broke is the condition that it broke, if any.
	broke string
	deviation
	// outside is the share of the time for which its median was outside the band.
	outside float64
}

func (j *judgedRun) has(p problem) bool { return slices.Contains(j.problems, p) }

func (j *judgedRun) add(p problem) {
	j.problems = append(j.problems, p)
	slices.Sort(j.problems)
}

func (j *judgedRun) gravest() problem {
	if j.problems == nil {
		return noProblem
	}
	return j.problems[0]
}

// worseFirst orders runs by their gravest problem, and then by how far they are from the others.
func worseFirst(a, b *judgedRun) int {
	return cmp.Or(cmp.Compare(a.gravest(), b.gravest()), cmp.Compare(b.size, a.size), cmp.Compare(b.outside, a.outside))
}

// mostWorst is how many runs are shown, unless there are more kinds of problem.
const mostWorst = 5

// worstRuns picks the runs to show. The worst with each problem and each broken condition
// have a place first, so that many runs with one problem do not hide another. If no run has a
// problem, it is the one that is farthest from its point's median run.
func worstRuns(points []pointResults) []*judgedRun {
	var all, chosen []*judgedRun
	for _, p := range points {
		all = append(all, p.judged...)
	}
	slices.SortStableFunc(all, worseFirst)
	var seen [noProblem]bool
	seenBroken := map[string]bool{"": true}
	for _, j := range all {
		isNew := !seenBroken[j.broke]
		seenBroken[j.broke] = true
		for _, p := range j.problems {
			isNew, seen[p] = isNew || !seen[p], true
		}
		if isNew && len(chosen) < maxListed {
			chosen = append(chosen, j)
		}
	}
	if chosen == nil && all != nil && all[0].size > 0 {
		return all[:1]
	}
	for _, j := range all {
		if j.problems != nil && len(chosen) < mostWorst && !slices.Contains(chosen, j) {
			chosen = append(chosen, j)
		}
	}
	slices.SortStableFunc(chosen, worseFirst)
	return chosen
}

// cases tells of runs, with commands for a reader who has the sweep's folder at dir.
func (runs store) cases(worst []*judgedRun, dir string) (all []report.Case) {
	for _, j := range worst {
		s := runs.summary(j.Ref)
		if s == nil { // it has been removed meanwhile
			continue
		}
		repeat := runs.repeatRun(j.Ref, s)
		lines := j.sentences(s)
		if s.OnWallClock() && !repeat.hasHistory {
			lines = append(lines, "It has no history, so the command has other races, and may come out otherwise.")
		}
		all = append(all, report.Case{
			Text:    "Run " + runName(j.Run+1, runs.Label(j.Point), s.Seed, j.folder()) + ": " + strings.Join(lines, " "),
			Command: repeat.commandFor(dir),
		})
	}
	return all
}

// sentences say what is wrong with a run.
func (j *judgedRun) sentences(s *results.Summary) []string {
	lines := append(s.Failures(), s.Troubles()...)
	if j.has(diedOut) {
		lines = append(lines, "No agents are left.")
	}
	switch {
	case j.has(unstopped):
		lines = append(lines, fmt.Sprintf("It had not stopped by time %s.", results.ShortTime(s.Time.Float())))
	case j.has(outsideBand):
		lines = append(lines, fmt.Sprintf("Its median was outside the band for %s of the time, and ended at %s, with log2 n at %s.",
			wholePercent(j.outside), results.Short(s.Outputs.Median), results.Short(math.Log2(float64(s.Agents)))))
	case j.has(farFromOthers), j.problems == nil:
		lines = append(lines, "It "+j.tell()+".")
	}
	if lines == nil {
		lines = []string{"It warned that " + s.Warnings[0] + "."}
	}
	return lines
}

// A RepeatableRun is a run to look at.
type RepeatableRun struct {
	Run    int    `json:"run"`
	Seed   uint64 `json:"seed"`
	Folder string `json:"folder"`
	// Command shows the run again, from within the sweep's folder.
	Command string `json:"command"`

	archived, hasHistory bool
	// sweepScenario is the text of the sweep's scenario, which decides the flags that a run needs.
	sweepScenario string
}

func (runs store) repeatRun(r Ref, s *results.Summary) *RepeatableRun {
	_, err := runs.locate(r, results.HistoryFile)
	file, _ := report.ReadFile(runs.dir, results.ScenarioFile) // without it, the command lacks a flag at worst
	v := &RepeatableRun{Run: r.Run + 1, Seed: s.Seed, Folder: r.folder(), archived: runs.isArchived(r), hasHistory: err == nil, sweepScenario: file.Text}
	v.Command = v.commandFor(".")
	return v
}

// commandFor returns the command that shows the run again, for a sweep in dir.
func (v *RepeatableRun) commandFor(dir string) string {
	verb, target := "run", filepath.Join(dir, v.Folder, results.ScenarioFile)
	if v.hasHistory { // the seed does not repeat races
		verb, target = "replay", filepath.Join(dir, v.Folder)
	}
	command := report.Repeat(verb, report.File{Name: target, Text: v.sweepScenario})
	if v.archived {
		return report.Command("tar", "-C", dir, "-xf", filepath.Join(dir, ArchiveFile), v.Folder) + " && " + command
	}
	return command
}
