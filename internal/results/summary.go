package results

import (
	"cmp"
	"path/filepath"
	"runtime"
	"time"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

// A Summary is a run's summary.json. All of it but Host and Recorded is a function of the scenario, unless its
// agents ran free on the wall clock.
type Summary struct {
	Head
	Seed         uint64        `json:"seed"`
	Time         parallel.Time `json:"time"`
	Interactions uint64        `json:"interactions"`
	Agents       int           `json:"agents"`
	Digest       string        `json:"digest"`
	Complete     bool          `json:"complete"`
	// Error says why a run that was not interrupted is incomplete.
	Error    string   `json:"error,omitempty"`
	Warnings []string `json:"warnings"`
	// Notes say how the input files were read.
	Notes    []string `json:"notes,omitempty"`
	Protocol Protocol `json:"protocol"`

	// Outputs and States are the final ones. Outputs is nil if no agent is left.
	Outputs *observe.Outputs `json:"outputs"`
	States  []StateCount     `json:"states,omitempty"`
	Stop    *Stop            `json:"stop,omitempty"`
	// MeanField is nil unless the run had --mean-field.
	MeanField *MeanField `json:"mean_field,omitempty"`
	// Conditions is nil if the run had none, and Violation if it broke none.
	Conditions *Conditions `json:"conditions,omitempty"`
	Violation  *Violation  `json:"violation,omitempty"`
	// Schedule is nil unless the run followed a schedule file.
	Schedule *Schedule `json:"schedule,omitempty"`
	// Recorded is nil unless the run had --record-agents.
	Recorded *Recorded      `json:"recorded,omitempty"`
	Ticks    uint64         `json:"ticks"`
	Turnover uint64         `json:"joins_and_leaves"`
	Messages network.Counts `json:"messages"`
	// Exchanges is nil unless the agents ran free.
	Exchanges *observe.Exchanges `json:"exchanges,omitempty"`
	// Virtual says that they did so on the virtual clock.
	Virtual bool `json:"virtual_clock,omitempty"`
	// Partition is the last snapshot in which the network was split.
	Partition *Partition      `json:"partition,omitempty"`
	Events    []observe.Event `json:"events"`
	observe.Report
	// NotMeasured names what the engine could not measure.
	NotMeasured []string `json:"not_measured,omitempty"`
	// StallCause is nil unless the clock stalled.
	StallCause *StallCause `json:"stall_cause,omitempty"`

	Host Host `json:"host"`
}

// Protocol is what a reader needs to know of the protocol to make sense of its output.
type Protocol struct {
	Name string `json:"name"`
	// File is the name of its rule file or script, without the folder.
	File string `json:"file,omitempty"`
	// Estimates says that the output tracks log2 n, and Note explains any offset.
	Estimates bool   `json:"estimates"`
	Note      string `json:"note,omitempty"`
	// Rates says that it is rules with rates, in whose unit all times then are.
	Rates bool `json:"rates,omitempty"`
}

// ProtocolOf returns the name and the file of a protocol's SPEC, which must be valid.
func ProtocolOf(text string) Protocol {
	parsed, _ := spec.Parse(text)
	p := Protocol{Name: parsed.Name}
	if path, given := parsed.Get("file"); given {
		p.File = filepath.Base(path)
	}
	return p
}

// Title returns what a reader knows the protocol by.
func (p Protocol) Title() string { return cmp.Or(p.File, p.Name) }

// TimeName returns what the time of the protocol's runs is called.
func (p Protocol) TimeName() string {
	if p.Rates {
		return "time"
	}
	return "parallel time"
}

// A StateCount is the number of agents in a named state.
type StateCount struct {
	Name   string `json:"name"`
	Agents int    `json:"agents"`
}

// Stop reports on a stop condition. Time and Interactions are nil if it never held.
type Stop struct {
	Condition    string         `json:"condition"`
	Reached      bool           `json:"reached"`
	Time         *parallel.Time `json:"time"`
	Interactions *uint64        `json:"interactions"`
}

// Partition has each part's outputs at one time.
type Partition struct {
	Time  parallel.Time     `json:"time"`
	Parts []observe.Outputs `json:"parts"`
}

// Host has what depends on where and how a command ran.
type Host struct {
	Engine  string  `json:"engine,omitempty"`
	Seconds float64 `json:"seconds"`
	Rate    float64 `json:"interactions_per_second,omitempty"`
	Version string  `json:"version"`
	Go      string  `json:"go"`
	Cores   int     `json:"cores"`
}

// NewHost describes this process after some work.
func NewHost(elapsed time.Duration) Host {
	return Host{Seconds: elapsed.Seconds(), Version: host.Version(), Go: runtime.Version(), Cores: runtime.GOMAXPROCS(0)}
}

// ReadSummary reads a run's summary.
func ReadSummary(dir string) (*Summary, error) {
	return ReadJSON[*Summary](filepath.Join(dir, SummaryFile), "run")
}

// Broken returns the expectations that did not hold.
func (s *Summary) Broken() []observe.Verdict {
	var broken []observe.Verdict
	for _, v := range s.Expectations {
		if !v.Held {
			broken = append(broken, v)
		}
	}
	return broken
}
