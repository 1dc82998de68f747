package sweep

import (
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler/observe"
)

// maxListed bounds the failures that a summary lists. runs.csv has them all.
const maxListed = 20

// A Summary is a sweep's summary.json.
type Summary struct {
	results.Head
	Seed uint64 `json:"seed"`
	// Violated counts the runs that broke a condition, and Conditions has a count for each point and condition.
	Violated   int              `json:"violated"`
	Conditions []ConditionCount `json:"conditions,omitempty"`
	// Complete says that every run has come to its end, which may be a violation.
	Complete bool `json:"complete"`
	Runs     int  `json:"runs"`
	Finished int  `json:"finished"`
	// Failed counts the runs that ended with an error, and Broken those that missed an expectation.
	Failed   int       `json:"failed"`
	Broken   int       `json:"broke_expectations"`
	Failures []Failure `json:"failures"`
	// Warned counts the runs that gave a warning, and Warnings has a line for each kind.
	Warned   int          `json:"warned"`
	Warnings []string     `json:"warnings"`
	Host     results.Host `json:"host"`
	// HasTraffic says that some run was on a network or the virtual clock.
	HasTraffic bool `json:"has_traffic,omitempty"`
}

// A Failure is a run that ended with an error or missed an expectation.
type Failure struct {
	Point  string `json:"point"`
	Run    int    `json:"run"`
	Seed   uint64 `json:"seed"`
	Folder string `json:"folder"`
	Reason string `json:"reason"`
}

// Tabulate writes a sweep's tables and summary from whichever of its runs are over.
func Tabulate(dir string, m Manifest, elapsed time.Duration) (*Summary, error) {
	runs, err := openStore(dir, m)
	if err != nil {
		return nil, err
	}
	sum, states := runs.summarise()
	sum.Host = results.NewHost(elapsed)
	err = results.Replace(filepath.Join(dir, RunsFile), false, func(w io.Writer) error { return runs.writeRuns(w, states, sum) })
	if err == nil {
		err = results.Replace(filepath.Join(dir, AggregateFile), false, func(w io.Writer) error { return runs.writeAggregate(w, states) })
	}
	if err == nil {
		err = results.WriteTable(filepath.Join(dir, OutcomesFile), runs.outcomeRows())
	}
	if err == nil && sum.Conditions != nil {
		err = results.WriteTable(filepath.Join(dir, ConditionsFile), m.conditionRows(sum.Conditions))
	}
	if err == nil {
		err = results.WriteJSON(filepath.Join(dir, results.SummaryFile), sum)
	}
	return sum, err
}

// summarise counts the runs that finished and that failed, and lists the named states that any of them has.
func (runs store) summarise() (sum *Summary, states []string) {
	sum = &Summary{Head: runs.Head, Seed: runs.Seed, Failures: []Failure{}}
	var warnings warningGroups
	known, hasConditions := map[string]bool{}, false
	for _, r := range runs.refs() {
		sum.Runs++
		s, reason := runs.summary(r), ""
		switch {
		case s == nil:
			continue
		case !s.Complete:
			sum.Failed, reason = sum.Failed+1, s.Error
		case len(s.Broken()) > 0:
			sum.Broken, reason = sum.Broken+1, "the expectation "+s.Broken()[0].Name+" failed: "+s.Broken()[0].Detail
			fallthrough
		default:
			sum.Finished++
		}
		if reason != "" && len(sum.Failures) < maxListed {
			sum.Failures = append(sum.Failures, Failure{runs.Label(r.Point), r.Run + 1, s.Seed, r.folder(), reason})
		}
		if s.Violation != nil {
			sum.Violated++
		}
		hasConditions = hasConditions || s.Conditions != nil
		sum.HasTraffic = sum.HasTraffic || hasTraffic(s)
		warnings.add(runName(r.Run+1, runs.Label(r.Point), s.Seed, r.folder()), warningsOf(s))
		for _, state := range s.States {
			if !known[state.Name] {
				known[state.Name], states = true, append(states, state.Name)
			}
		}
	}
	if hasConditions {
		for point := range runs.Points {
			sum.Conditions = append(sum.Conditions, runs.countConditions(point)...)
		}
	}
	sum.Warned, sum.Warnings = warnings.runs, warnings.lines(sum.Runs)
	sum.Complete = sum.Finished == sum.Runs
	return sum, states
}

// pointColumns returns the names and the cells of the columns that say which point a row is of.
func (m Manifest) pointColumns(point int) (names, cells []string) {
	names, cells = []string{"point"}, append([]string{strconv.Itoa(point + 1)}, m.Points[point].Values...)
	for _, key := range m.Keys {
		if key == "time" { // both tables have a time of their own
			key = "vary.time"
		}
		names = append(names, key)
	}
	if !slices.Contains(names, "agents") {
		names, cells = append(names, "agents"), append(cells, strconv.Itoa(m.Points[point].Agents))
	}
	return names, cells
}

func (runs store) writeRuns(w io.Writer, states []string, sum *Summary) error {
	hasConditions := sum.Conditions != nil
	header, _ := runs.pointColumns(0)
	header = append(header, "run")
	for _, c := range runColumns {
		header = append(header, c.name)
	}
	header = append(header, stateColumns(states)...)
	header = append(header, "folder", "adaptation_time", "half_done", "warnings")
	if hasConditions {
		header = append(header, "violation", "violation_time")
	}
	if sum.HasTraffic {
		header = append(header, trafficColumns...)
	}
	_, err := io.WriteString(w, results.Line(header...))
	for _, r := range runs.refs() {
		s := runs.summary(r)
		if s == nil || err != nil {
			continue
		}
		_, row := runs.pointColumns(r.Point)
		row = append(row, strconv.Itoa(r.Run+1))
		for _, c := range runColumns {
			row = append(row, "")
			if c.has == nil || s.Complete && c.has(s) {
				row[len(row)-1] = c.cell(s)
			}
		}
		counts := map[string]string{}
		for _, state := range s.States {
			counts[state.Name] = strconv.Itoa(state.Agents)
		}
		for _, state := range states {
			row = append(row, counts[state])
		}
		row = append(row, r.folder(), adaptationTime(s), halfDone(s), strings.Join(warningsOf(s), " | "))
		if hasConditions {
			row = append(row, violationCells(s)...)
		}
		if sum.HasTraffic {
			row = append(row, trafficCells(s)...)
		}
		_, err = io.WriteString(w, results.Line(row...))
	}
	return err
}

type summary = *results.Summary

func always(summary) bool          { return true }
func hasAgents(s summary) bool     { return s.Outputs != nil }
func hasBand(s summary) bool       { return len(s.Convergence) > 0 }
func inBand(s summary) bool        { return s.Accuracy != nil && s.Accuracy.Snapshots > 0 }
func hasAdaptation(s summary) bool { return lastAdaptation(s) >= 0 }
func hasStopped(s summary) bool    { return s.Stop != nil && s.Stop.Reached }
func formatUint(n uint64) string   { return strconv.FormatUint(n, 10) }

func firstStay(s summary) observe.Stay { return s.Convergence[0].Tight }
func lastStay(s summary) observe.Stay  { return s.Convergence[len(s.Convergence)-1].Tight }

func optional(t *parallel.Time) string {
	if t == nil {
		return ""
	}
	return t.String()
}

// adaptationTime returns the cell for the last event that has an adaptation.
func adaptationTime(s summary) string {
	if !s.Complete || !hasAdaptation(s) {
		return ""
	}
	return optional(s.Convergence[lastAdaptation(s)].Adaptation.Time)
}

// halfDone returns the cell for the half-done exchanges, which only agents that run free can have.
func halfDone(s summary) string {
	if s.Exchanges == nil {
		return ""
	}
	return formatUint(s.Exchanges.HalfDone)
}

// runColumns are the measurements in runs.csv. If a column's has function is set, its cell stays
// empty unless the run finished and has returns true.
var runColumns = []struct {
	name string
	has  func(summary) bool
	cell func(summary) string
}{
	{"seed", nil, func(s summary) string { return formatUint(s.Seed) }},
	{"digest", nil, func(s summary) string { return s.Digest }},
	{"complete", nil, func(s summary) string { return strconv.FormatBool(s.Complete) }},
	{"time", always, func(s summary) string { return s.Time.String() }},
	{"interactions", always, func(s summary) string { return formatUint(s.Interactions) }},
	{"final_agents", always, func(s summary) string { return strconv.Itoa(s.Agents) }},
	{"min", hasAgents, func(s summary) string { return spec.Format(s.Outputs.Min) }},
	{"median", hasAgents, func(s summary) string { return spec.Format(s.Outputs.Median) }},
	{"max", hasAgents, func(s summary) string { return spec.Format(s.Outputs.Max) }},
	{"mean", hasAgents, func(s summary) string { return spec.Format(s.Outputs.Mean) }},
	{"ticks", always, func(s summary) string { return formatUint(s.Ticks) }},
	{"convergence_time", hasBand, func(s summary) string { return optional(firstStay(s).Convergence) }},
	{"holding_time", hasBand, func(s summary) string { return optional(firstStay(s).Holding) }},
	{"holding_at_least", hasBand, func(s summary) string { return strconv.FormatBool(firstStay(s).AtLeast) }},
	{"settled_after_last_event", hasBand, func(s summary) string { return optional(lastStay(s).Settled) }},
	{"share_in_band", inBand, func(s summary) string { return spec.Format(s.Accuracy.InBand) }},
	{"mean_error", inBand, func(s summary) string { return spec.Format(s.Accuracy.MeanError) }},
	{"bursts", func(s summary) bool { return s.Clock != nil }, func(s summary) string { return strconv.Itoa(s.Clock.Bursts) }},
	{"period", func(s summary) bool { return s.Clock != nil && s.Clock.Period.Count > 0 }, func(s summary) string { return spec.Format(s.Clock.Period.Mean) }},
	{"stalls", func(s summary) bool { return s.Clock != nil }, func(s summary) string { return strconv.Itoa(len(s.Clock.Stalls)) }},
	{"bits", always, func(s summary) string { return strconv.Itoa(s.Space.Bits) }},
	{"stop_time", hasStopped, func(s summary) string { return s.Stop.Time.String() }},
	{"expectations_held", func(s summary) bool { return len(s.Expectations) > 0 }, func(s summary) string { return strconv.FormatBool(len(s.Broken()) == 0) }},
	{"error", nil, func(s summary) string { return s.Error }},
}
