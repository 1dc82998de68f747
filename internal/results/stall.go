package results

import (
	"fmt"
	"strings"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/observe"
)

// A StallCause explains a run's first stall.
type StallCause struct {
	// Active has the SPECs of the adversaries, faults and scheduler that were at work when it began.
	Active []string `json:"active"`
	Likely string   `json:"likely"`
	// Rewinds are the first that were seen once the clock was overdue.
	Rewinds []Rewind `json:"rewinds"`
}

// A Rewind is an interaction in which an agent wound the clock back: it raised its own countdown, or
// its partner's, to the highest in the population or above.
type Rewind struct {
	Agent  agent.ID      `json:"agent"`
	Time   parallel.Time `json:"time"`
	Reason RewindReason  `json:"reason"`
	// Age depends on the Reason. It is the time since the agent joined, came back or was overwritten,
	// the age of the message, or how long the agent has shown the same countdown.
	Age parallel.Time `json:"age"`
}

// A RewindReason says what had happened to an agent that wound the clock back.
type RewindReason string

// The reasons.
const (
	JustJoined  RewindReason = "joined"
	CameBack    RewindReason = "came-back"
	Overwritten RewindReason = "overwritten"
	OldMessage  RewindReason = "old-message"
	NotChanging RewindReason = "not-changing"
)

func (r Rewind) String() string {
	format := map[RewindReason]string{
		JustJoined: "%s after it joined", CameBack: "%s after it came back", Overwritten: "%s after it was overwritten",
		OldMessage: "acting on a message that was %s old", NotChanging: "having shown the same time for %s",
	}[r.Reason]
	return fmt.Sprintf("agent %d at time %s, "+format, r.Agent, formatTime(r.Time), units(r.Age))
}

// Warning tells of some stalls, the first of which has this cause.
func (c *StallCause) Warning(stalls []observe.Stall) string {
	first := stalls[0]
	span := fmt.Sprintf("from time %v to %v", first.From, first.To)
	if first.Ongoing {
		span = fmt.Sprintf("after time %v and has not started again", first.From)
	}
	if more := len(stalls) - 1; more > 0 {
		span += fmt.Sprintf(", and %s later", Plural(more, "time"))
	}
	active := "no adversary or fault"
	if len(c.Active) > 0 {
		active = strings.Join(c.Active, " and ")
	}
	text := fmt.Sprintf("the clock stalled %s, so the estimate could not fall. Active when it began: %s. The likely cause: %s", span, active, c.Likely)
	rewinds := make([]string, len(c.Rewinds))
	for i, r := range c.Rewinds {
		rewinds[i] = r.String()
	}
	if len(rewinds) > 0 {
		text += ". The first to wind the clock back once it was overdue: " + strings.Join(rewinds, "; ")
	}
	return text
}
