package stress

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/popemu/popemu/internal/counterexample"
	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/scheduler/observe"
)

const (
	trialsFile  = "trials.csv"
	maxFindings = 12
)

// A Summary is a stress test's summary.json.
type Summary struct {
	results.Head
	Seed     uint64 `json:"seed"`
	Complete bool   `json:"complete"`
	Expect   string `json:"expect"`
	results.Conditions
	// Races is nil unless short runs were searched for them.
	Races *Races `json:"races,omitempty"`
	// Trials counts the runs of the search, and Failing those that broke something. Runs
	// counts those of the shrinking and the checks too.
	Trials   int       `json:"trials"`
	Failing  int       `json:"failing"`
	Runs     int64     `json:"runs"`
	Findings []Finding `json:"findings"`
	// NotJudged has the expectations that no trial could have broken.
	NotJudged []observe.Verdict `json:"not_judged,omitempty"`
	Warnings  []string          `json:"warnings"`
	Host      results.Host      `json:"host"`
}

// A Finding is a small scenario that breaks a condition or an expectation.
type Finding struct {
	// File repeats it. A folder of that name, less the extension, has the run.
	File string `json:"file"`
	// Expectation is "always" or "finally" if Condition is set.
	Expectation  string   `json:"expectation"`
	Condition    string   `json:"condition,omitempty"`
	Detail       string   `json:"detail"`
	Disturbances []string `json:"disturbances"`
	// History is the history of the run that failed, if its agents ran free.
	History string `json:"history,omitempty"`
	// Schedule is the file of a counterexample's steps, among so many Agents and with so many Exchanges.
	// NoSchedule says why a violation of an always condition has none.
	Schedule   string `json:"schedule,omitempty"`
	Agents     int    `json:"agents,omitempty"`
	Exchanges  int    `json:"exchanges,omitempty"`
	NoSchedule string `json:"no_schedule,omitempty"`
	// Trial is the row of trials.csv that it was shrunk from, or 0 if the search for races found it.
	Trial int `json:"trial"`
	// Confirmed is on how many of Checked fresh seeds it fails too.
	Confirmed int `json:"confirmed"`
	Checked   int `json:"checked"`
}

// Run carries the search out into a folder. If ctx ends, it keeps what it has found by then.
func (s *Search) Run(ctx context.Context, folder *results.Folder) (*Summary, error) {
	began := time.Now()
	if err := run.WriteScenario(folder.Dir, s.Scenario()); err != nil {
		return nil, err
	}
	sum := &Summary{Head: results.NewHead("stress"), Seed: s.seed, Expect: s.base.Text("expect"), Findings: []Finding{}, Warnings: []string{}}
	sum.Always, sum.Finally = s.texts("always"), s.texts("finally")
	s.work = folder.Path(".work")
	if err := os.Mkdir(s.work, 0o777); err != nil {
		return nil, results.Explain(err)
	}
	defer os.RemoveAll(s.work)
	if s.raceShare > 0 {
		if err := s.searchRaces(ctx, folder, sum); err != nil {
			return nil, err
		}
	}
	trials := s.budget
	if s.onlyRaces { // the scenario as it is may still show what short runs do not
		trials = 1 - len(sum.Findings)
	}
	outcomes := s.explore(ctx, trials)
	if err := results.WriteTable(folder.Path(trialsFile), s.table(outcomes, sum)); err != nil {
		return nil, err
	}
	sum.NotJudged = neverJudged(outcomes)
	for _, v := range sum.NotJudged {
		sum.Warnings = append(sum.Warnings, fmt.Sprintf("no trial tested the expectation %s: %s", v.Name, v.Detail))
	}
	cases, left := s.distinctFailures(ctx, outcomes)
	if left > 0 {
		sum.Warnings = append(sum.Warnings, fmt.Sprintf("%s may be of other kinds, and were not shrunk; %s lists them", results.Plural(left, "more failing trial"), trialsFile))
	}
	for _, race := range sum.Findings {
		cases = slices.DeleteFunc(cases, func(f *failure) bool { return len(f.disturbances) == 0 && f.name == "always "+race.Condition })
	}
	first := len(sum.Findings)
	sum.Findings = append(sum.Findings, make([]Finding, len(cases))...)
	errs := make([]error, len(cases))
	s.each(len(cases), "shrinking", 0.5, 1, func(i int) {
		cases[i].shrink(ctx)
		sum.Findings[first+i], errs[i] = s.record(ctx, folder, first+i, cases[i], outcomes[cases[i].number].broken[0])
	})
	sum.Complete, sum.Runs, sum.Host = ctx.Err() == nil, s.runs.Load(), results.NewHost(time.Since(began))
	return sum, cmp.Or(cmp.Or(errs...), results.WriteJSON(folder.Path(results.SummaryFile), sum))
}

// texts returns the values of one of the scenario's keys.
func (s *Search) texts(key string) (all []string) {
	for _, v := range s.base.All(key) {
		all = append(all, v.Text)
	}
	return all
}

// neverJudged returns the expectations that neither held nor broke in any trial, each with the
// reason of the last trial.
func neverJudged(outcomes []outcome) []observe.Verdict {
	judged, never := map[string]bool{}, map[string]observe.Verdict{}
	for _, o := range outcomes {
		for _, v := range slices.Concat(o.held, o.broken) {
			judged[v.Name] = true
		}
		for _, v := range o.notJudged {
			never[v.Name] = v
		}
	}
	maps.DeleteFunc(never, func(name string, _ observe.Verdict) bool { return judged[name] })
	return slices.SortedFunc(maps.Values(never), func(a, b observe.Verdict) int { return cmp.Compare(a.Name, b.Name) })
}

func (s *Search) table(outcomes []outcome, sum *Summary) [][]string {
	rows, invalid := [][]string{{"trial", "seed", "disturbances", "broken", "detail"}}, 0
	for i, o := range outcomes {
		if !o.ran {
			continue
		}
		var names, details []string
		for _, v := range o.broken {
			names, details = append(names, v.Name), append(details, v.Detail)
		}
		sum.Trials++
		if names != nil {
			sum.Failing++
		} else if o.invalid != "" {
			invalid, details = invalid+1, []string{"not run: " + o.invalid}
		}
		t := s.trial(i)
		rows = append(rows, []string{strconv.Itoa(i + 1), strconv.FormatUint(t.seed, 10), strings.Join(t.texts(), " "), strings.Join(names, " "), strings.Join(details, "; ")})
	}
	if invalid > 0 {
		sum.Warnings = append(sum.Warnings, fmt.Sprintf("%s drew values that do not go together, and were not run; %s says why", results.Plural(invalid, "trial"), trialsFile))
	}
	return rows
}

// record checks a failure on fresh seeds, and writes its scenario and its run.
func (s *Search) record(ctx context.Context, folder *results.Folder, i int, f *failure, first observe.Verdict) (Finding, error) {
	found := Finding{Expectation: f.name, Detail: first.Detail, Disturbances: f.texts(), Trial: f.number + 1}
	if f.violation != nil {
		found.Expectation, found.Condition = f.violation.Kind, f.violation.Condition
	}
	name := findingName(i, found.Expectation)
	found.File = name + ".yaml"
	if confirmed := f.confirm(ctx); ctx.Err() == nil {
		found.Confirmed, found.Checked = confirmed, freshSeeds
	}
	if found.Expectation == "always" {
		from, c, err := f.counterexample(ctx)
		if err == nil {
			err = s.writeCounterexample(ctx, folder, &found, from, c)
			return found, err
		}
		if ctx.Err() == nil {
			found.NoSchedule = err.Error()
		}
	}
	plan, err := s.compiler.Compile(f.scenario())
	if err != nil {
		return found, err
	}
	small := f.scenario()
	if plan.Sequential() {
		small = small.With("engine")
	}
	small.Inputs = plan.Scenario.Inputs
	summary, err := f.repeat(ctx, plan, folder.Path(name))
	if errors.Is(err, results.ErrCannotWrite) { // any other error is what some findings are
		return found, err
	}
	if f.history != "" {
		found.History = name + "/" + results.HistoryFile
	}
	if summary != nil {
		for _, v := range judge(summary).broken {
			if v.Name == f.name {
				found.Detail = v.Detail
			}
		}
	}
	dir, _ := filepath.Abs(folder.Dir)
	comment := strings.Join(strings.Fields(found.sentence()), " ")
	return found, results.WriteText(folder.Path(found.File), "# "+comment+"\n"+small.YAML(dir))
}

// findingName returns that of finding number i, from 0.
func findingName(i int, expectation string) string {
	return fmt.Sprintf("finding-%d-%s", i+1, expectation)
}

// name returns that of the finding's folder.
func (f Finding) name() string { return strings.TrimSuffix(filepath.Base(f.File), ".yaml") }

func (f Finding) sentence() string {
	if f.Schedule != "" {
		return f.counterexampleSentence()
	}
	cause := "With " + strings.Join(f.Disturbances, " and ")
	if len(f.Disturbances) == 0 {
		cause = "With no disturbance at all"
	}
	what := fmt.Sprintf("the expectation %s fails", f.Expectation)
	if f.Expectation == runError {
		what = "the run ends with an error"
	} else if f.Condition != "" {
		what = fmt.Sprintf("the condition %s %s is broken", f.Expectation, f.Condition)
	}
	check := fmt.Sprintf("It fails on %d of %d fresh seeds", f.Confirmed, f.Checked)
	if f.Checked == 0 {
		check = "It was not checked on fresh seeds"
	} else if f.Confirmed == 0 && f.Condition == "" { // one violation is a proof
		check += ", so it may be bad luck"
	}
	if f.History != "" {
		check += ". popemu replay repeats its races from the folder " + path.Dir(f.History)
	}
	if f.NoSchedule != "" {
		check += ". It is not shrunk to single steps, since " + f.NoSchedule
	}
	return fmt.Sprintf("%s, %s: %s. %s.", cause, what, f.Detail, check)
}

func (f Finding) counterexampleSentence() string {
	text := fmt.Sprintf("With %s, the condition always %s is broken. %s has the steps.", counterexample.Size(f.Agents, f.Exchanges), f.Condition, f.Schedule)
	if f.Trial == 0 {
		return text
	}
	text += fmt.Sprintf(" They come from trial %d, with %s", f.Trial, cmp.Or(strings.Join(f.Disturbances, " and "), "no disturbance at all"))
	if f.Checked > 0 {
		text += fmt.Sprintf(", which fails on %d of %d fresh seeds", f.Confirmed, f.Checked)
	}
	return text + "."
}

func (sum Summary) verdict() report.Verdict {
	trials := results.Plural(sum.Trials, "trial")
	if sum.Races != nil {
		trials = results.Plural(sum.Races.Runs, "short run") + " and " + trials
	}
	switch {
	case len(sum.Findings) > 0 && sum.Findings[0].Trial == 0:
		first := sum.Findings[0]
		return report.Verdict{Failed: true, Text: fmt.Sprintf("FAILED: always %s is broken with %s.", first.Condition, counterexample.Size(first.Agents, first.Exchanges))}
	case sum.Failing > 0:
		return report.Verdict{Failed: true, Text: fmt.Sprintf("FAILED in %s of %s.", results.Count(sum.Failing), trials)}
	case len(sum.NotJudged) > 0:
		return report.Verdict{Failed: true, Text: fmt.Sprintf("Expectation %s was NOT JUDGED in any of %s.", sum.NotJudged[0].Name, trials)}
	case !sum.Complete:
		return report.Verdict{Text: "The search was cut short, with no failure in " + trials + "."}
	}
	return report.Verdict{Text: "No failure was found in " + trials + "."}
}

// judged names what the trials were held to.
func (sum Summary) judged() string {
	var parts []string
	if sum.Always != nil {
		parts = append(parts, "what must always hold ("+strings.Join(sum.Always, "; ")+")")
	}
	if sum.Finally != nil {
		parts = append(parts, "what must finally hold ("+strings.Join(sum.Finally, "; ")+")")
	}
	if sum.Expect != "" {
		parts = append(parts, "the expectations ("+sum.Expect+")")
	}
	return strings.Join(parts, " or ")
}

// Describe makes the report of a stress test's folder.
func Describe(dir string) (report.Section, error) {
	sum, err := results.ReadJSON[Summary](filepath.Join(dir, results.SummaryFile), "stress")
	if err != nil {
		return report.Section{}, err
	}
	file, err := report.ReadFile(dir, results.ScenarioFile)
	if err != nil {
		return report.Section{}, err
	}
	s := report.Section{Title: "A stress test of " + report.ProtocolIn(file), Warnings: sum.Warnings, Command: report.Repeat("stress", file), Files: []report.File{file}}
	s.Verdict = sum.verdict()
	if sum.Races != nil {
		s.Sentences = sum.Races.sentences(sum.Seed)
	}
	if sum.Races == nil || sum.Trials > 0 {
		s.Sentences = append(s.Sentences, fmt.Sprintf("%s of %s broke %s, seed %d.", results.Count(sum.Failing), results.Plural(sum.Trials, "trial"), sum.judged(), sum.Seed))
	}
	if !sum.Complete {
		s.Sentences = append(s.Sentences, "The search was cut short.")
	} else if len(sum.Findings) == 0 {
		s.Sentences = append(s.Sentences, "That shows nothing beyond these runs: a larger --budget or a wider --search may still find a failure.")
	}
	for _, f := range sum.Findings {
		name := f.name()
		s.Sentences = append(s.Sentences, f.File+": "+f.sentence())
		if file, err := report.ReadFile(dir, name+".yaml"); err == nil {
			s.Files = append(s.Files, file)
		}
		if file, err := report.ReadFile(dir, name+counterexample.ScheduleExtension); err == nil {
			s.Files = append(s.Files, file)
		}
		one, err := report.Run(filepath.Join(dir, name))
		for _, steps := range one.Steps {
			steps.Title = name + ": the steps that break " + f.Condition
			s.Steps = append(s.Steps, steps)
		}
		if err == nil && f.Schedule == "" { // a few exchanges make no plot
			figure := one.Pictures[0].Figure
			figure.Title = name + ": " + cmp.Or(strings.Join(f.Disturbances, " and "), "no disturbance")
			figure.Caption = f.sentence() + " " + figure.Caption
			s.Pictures = append(s.Pictures, report.Picture{Name: name, Figure: figure})
		}
	}
	return s, nil
}
