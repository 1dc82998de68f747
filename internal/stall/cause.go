package stall

import (
	"fmt"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler/observe"
)

// Explain returns what was active when a run's first stall began, and the evidence.
func (w *Watch) Explain(s scenario.Scenario, stall observe.Stall) *results.StallCause {
	cause := &results.StallCause{Active: []string{}, Rewinds: []results.Rewind{}}
	due := stall.To
	if w.Since == stall.From && w.Due > 0 { // a checkpoint from before the watch existed has neither
		due = w.Due
		cause.Rewinds = append(cause.Rewinds, w.Rewinds...)
	}
	for _, d := range s.Disturbances() {
		// A one-off disturbance in the round before the stall counts too, since its effect may show
		// late.
		if d.At <= due && d.End() > stall.From || d.Once && d.At <= due && d.At >= stall.From-(due-stall.From) {
			cause.Active = append(cause.Active, d.Text)
		}
	}
	if sampler := s.Text("scheduler"); sampler != "uniform" {
		cause.Active = append(cause.Active, sampler)
	}
	cause.Likely = likelyCause(cause, stall, s.Text("protocol"))
	return cause
}

// causes says why each kind of evidence stops a clock.
var causes = map[results.RewindReason]string{
	results.JustJoined:  "agents kept joining, and each newcomer winds the clock back for all",
	results.CameBack:    "agents keep coming back with an old time, and the others keep taking it up",
	results.Overwritten: "overwritten agents bring high times, which wind the clock back",
	results.OldMessage:  "delayed messages carry old, higher times, which hold the countdown back",
	results.NotChanging: "agents that are stuck, or meet rarely, keep showing the same time, and the others keep taking it up",
}

// suspects are the disturbances that are known to stall a clock, the likeliest first, each with the
// reason that its rewinds would have.
var suspects = []struct {
	names  []string
	reason results.RewindReason
}{
	{[]string{"stuck"}, results.NotChanging},
	{[]string{"crash", "sessions"}, results.CameBack},
	{[]string{"corrupt", "assign"}, results.Overwritten},
	{[]string{"arrivals", "replace", "lifetimes", "oscillate", "ramp", "poach", "sizes"}, results.JustJoined},
	{[]string{"delay"}, results.OldMessage},
	{[]string{"weighted", "starve", "graph", "contacts", "scale-free"}, results.NotChanging},
}

// likelyCause explains a stall by its first rewind or, if none was seen, by the active disturbances.
func likelyCause(cause *results.StallCause, stall observe.Stall, protocol string) string {
	reason := suspectedReason(cause.Active)
	if len(cause.Rewinds) > 0 {
		reason = cause.Rewinds[0].Reason
	}
	switch {
	case reason == results.JustJoined && strings.HasPrefix(protocol, "counting"):
		return causes[reason] + "; --protocol steady is built for such churn, and so is census"
	case reason == results.JustJoined && len(cause.Rewinds) == 0:
		return fmt.Sprintf("the churn is too fast for the protocol (%s joins and leaves meanwhile)", results.Count(stall.Turnover))
	case reason != "":
		return causes[reason]
	case len(cause.Active) > 0:
		return "too few of the meetings that the clock needs take place"
	}
	return "the constants do not suit this population"
}

func suspectedReason(active []string) results.RewindReason {
	for _, suspect := range suspects {
		for _, text := range active {
			if parsed, _ := spec.Parse(text); slices.Contains(suspect.names, parsed.Name) {
				return suspect.reason
			}
		}
	}
	return ""
}
