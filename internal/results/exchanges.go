package results

import (
	"fmt"
	"strings"

	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

// exchanges tells how the exchanges of agents that ran free turned out.
func exchanges(e *observe.Exchanges, messages network.Counts) []string {
	parts := []string{Count(e.Completed) + " completed"}
	for _, part := range []struct {
		count uint64
		what  string
	}{
		{e.TimedOut - messages.Lost, "got no answer in time"}, {messages.Lost, "timed out because a fault lost the message"},
		{e.Busy, "met a busy agent"}, {e.Overflowed, "met a full inbox"}, {e.Open, "had not ended"},
	} {
		if part.count > 0 {
			parts = append(parts, Count(part.count)+" "+part.what)
		}
	}
	lines := []string{fmt.Sprintf("Of %s, %s.", Plural(e.Introduced, "exchange"), strings.Join(parts, ", "))}
	if e.Stale > 0 {
		lines = append(lines, fmt.Sprintf("In %s (%.3g%%) an agent acted on a stale state: its peer had changed since it answered.",
			Plural(e.Stale, "completed exchange"), 100*float64(e.Stale)/float64(e.Completed)))
	}
	if l := e.Latency; l != nil {
		lines = append(lines, fmt.Sprintf("Half of the exchanges took up to %.3g ms, and 99%% up to %.3g ms.", l.P50, l.P99))
	}
	return lines
}
