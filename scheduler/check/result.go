package check

import (
	"fmt"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/observe"
)

// A Result is the verdict of a check.
type Result struct {
	// Holds says that every size was judged, and that every condition holds.
	Holds bool
	// Complete says that no size met a limit.
	Complete bool
	// GRVsBounded says that the protocol draws GRVs, so that all is said only of those up to Config.MaxGRV.
	GRVsBounded bool
	Sizes       []Size
	// Counterexample is nil unless a condition is broken. It is of the smallest size at which one is.
	Counterexample *Counterexample
}

// A Limit is a reason why a size was not finished.
type Limit string

// The limits. TooSlow is met by a mean that is beyond a float64.
const (
	Configurations Limit = "configurations"
	Memory         Limit = "memory"
	Interrupted    Limit = "interrupted"
	TooSlow        Limit = "range"
)

// A Size is the result for one number of agents.
type Size struct {
	Agents int
	Starts int64
	// Configurations counts the distinct ones that were found. That is all, unless a limit or a violation came first.
	Configurations int64
	// Holds says that the conditions were judged and hold, and Broken that one does not.
	Holds, Broken bool
	// Limit is empty unless one was met.
	Limit Limit
	// Growing, if set, is the variable that kept taking new values until then, and Values says how many.
	Growing string
	Values  int

	// These answer Config.Exact. The mean is of the interactions until an end is reached, idle ones
	// included. MeanTime is the same in parallel time, or in the unit of a protocol's rates. The likeliest end comes first.
	MeanInteractions, MeanTime float64
	Ends                       []End
}

// Why says in words why the size was not finished.
func (s *Size) Why() string {
	why := fmt.Sprintf(map[Limit]string{
		Configurations: "the search met its limit of configurations at %d",
		Memory:         "the memory that was allowed ran out at %d configurations",
		Interrupted:    "the check was interrupted at %d configurations",
		TooSlow:        "the mean time through its %d configurations is above 10^300, which a float64 cannot hold",
	}[s.Limit], s.Configurations)
	if s.Growing != "" {
		why += fmt.Sprintf("; the variable %s had taken %d values and was still taking new ones, so it may have no bound", s.Growing, s.Values)
	}
	return why
}

// A Group is the agents of a configuration that have one state.
type Group struct {
	// Name is that of the state's class if that tells it from all others, and otherwise lists its variables.
	Name   string
	Values adversary.Values
	Count  int
}

// An End is a bottom strongly connected component: a run that gets there stays.
type End struct {
	// Groups are those of one of its configurations.
	Groups         []Group
	Configurations int
	Probability    float64
}

// A Counterexample is a run with the fewest exchanges that breaks a condition.
type Counterexample struct {
	// Start has the first configuration, with the agents in the order of their IDs, and Last the one that breaks it.
	Start, Last []Group
	Agents      int
	// Exchanges counts the interactions, or with races the exchanges that begin.
	Exchanges int
	// Steps are for a delivery.Schedule. Schedule is their file, with comments that say what each changes.
	Steps    []delivery.Step
	Schedule string
	// Repeatable is false if some coins are so unlikely that no seed was found for them. The steps then take another way.
	Repeatable bool
	// Violation has the condition and the values that it read.
	Violation *observe.Violation

	// For a condition that must finally hold, Last lies in a bottom component of so many configurations.
	// Within has a few of the interactions that go on there, in words. It is empty if none changes a state.
	Component int
	Within    []string
}
