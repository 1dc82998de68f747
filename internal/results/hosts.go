package results

import (
	"fmt"

	"github.com/popemu/popemu/scheduler/observe"
)

// HostRows returns a table of a run's hosts, with a header. It is nil if there are none.
func HostRows(e *observe.Exchanges) [][]string {
	if e == nil || e.Hosts == nil {
		return nil
	}
	rows := [][]string{{"Host", "Status", "Agents", "Exchanges a second", "Median latency (ms)", "99% within (ms)", "Timeouts"}}
	for _, h := range e.Hosts {
		status, median, most := "up", "", ""
		if !h.Up {
			status = "lost"
		} else if h.Losses > 0 {
			status = "back"
		}
		if h.Latency != nil {
			median, most = Short(h.Latency.P50), Short(h.Latency.P99)
		}
		rows = append(rows, []string{fmt.Sprintf("%d (%s)", h.Number, h.Name), status, Count(h.Agents), Count(int64(h.Rate)), median, most, Count(h.TimedOut)})
	}
	return rows
}
