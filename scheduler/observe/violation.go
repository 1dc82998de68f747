package observe

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
)

// A Violation is a condition that did not hold.
type Violation struct {
	// Condition is its name, and Others has those that were broken at the same moment.
	Condition string
	Others    []string
	// Finally says that it was to hold at the end, and not always.
	Finally bool
	Time    parallel.Time
	// Interaction is the number of the one that broke it. If none did, it is the number of those so far.
	Interaction uint64
	// Values are those that the condition read, in that order.
	Values []Reading
	// Steps are the last few that the agents involved depended on, in order. There are none at the
	// start or for Finally.
	Steps []Step
}

// A Reading is a value that a condition read.
type Reading struct {
	// Name is as in a condition on the command line, such as L or first.total("load").
	Name  string
	Value float64
	// Text has all digits, which Value may lack.
	Text string
}

// A StepKind says what a [Step] is.
type StepKind string

// The kinds of step. In all but the first an adversary acts on one agent.
const (
	Met         StepKind = "meeting"
	Joined      StepKind = "join"
	Rejoined    StepKind = "rejoin"
	Left        StepKind = "leave"
	Overwritten StepKind = "overwrite"
)

// A Step is one thing that happened to one or two agents.
//
// If the agents of a two-way exchange changed at different moments, each change is a step of its own.
// The agent that did not change in it then has the state that its message carried.
type Step struct {
	Kind StepKind
	Time parallel.Time
	// Agent is the initiator of a meeting, and Peer its responder.
	Agent, Peer Part

	// The rest but Breaks are for a meeting.

	Interaction uint64
	// Copy is 0, or the number of a duplicate that a fault has made.
	Copy int
	// Sent is when it began, which is before Time if its message was under way for a while. SentAfter
	// is how many steps of the same list came before that message left.
	Sent      parallel.Time
	SentAfter int

	// Breaks says that the condition was judged after this step, and did not hold.
	Breaks bool
}

// A Part is one agent in a [Step]. Its states are the values of the protocol's variables. Before is nil for an
// agent that joins, and After for one that leaves.
type Part struct {
	ID            agent.ID
	Before, After []int64
	// Stale says that the agent no longer had this state when the other acted on it.
	Stale bool
}
