package observe

import (
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
)

// Exchanges accounts for the interactions of agents that run free:
// Introduced = Completed + TimedOut + Busy + Overflowed + Open.
type Exchanges struct {
	// Introduced counts the pairs that the scheduler introduced, and any copies that a fault made.
	Introduced uint64 `json:"introduced"`
	Completed  uint64 `json:"completed"`
	// TimedOut counts those that got no answer in time. That includes the messages that a fault
	// lost, and the exchanges from which an agent left.
	TimedOut uint64 `json:"timed_out"`
	// Busy counts those that an agent refused because it was in another handshake.
	Busy uint64 `json:"busy"`
	// Overflowed counts those that met a full inbox.
	Overflowed uint64 `json:"overflowed"`
	// Open counts those that are under way. At the end of a run on the wall clock these are only delayed messages.
	Open uint64 `json:"open"`

	// HalfDone counts the two-way exchanges, of any outcome, in which only one agent took its step.
	HalfDone uint64 `json:"half_done"`
	// Stale counts the completed exchanges in which an agent acted on a state that the other no longer had.
	Stale uint64 `json:"stale"`

	// Latency is nil in a replay, which has no wall clock.
	Latency *Latency `json:"latency_ms,omitempty"`
	// UnitSeconds is the wall-clock time that a unit took on average, in a paced run.
	UnitSeconds float64 `json:"unit_seconds,omitempty"`

	// These three are set on the virtual clock, and on the wall clock if there is a network. Seconds is the time
	// on that clock. A message takes 16 bytes, and those of a state if it carries one.
	Seconds                float64 `json:"seconds,omitempty"`
	MessagesPerAgentSecond float64 `json:"messages_per_agent_second,omitempty"`
	BytesPerAgentSecond    float64 `json:"bytes_per_agent_second,omitempty"`
	// Sites is nil unless the network has some. It has each ordered pair of them.
	Sites []SiteExchanges `json:"sites,omitempty"`
	// Hosts is nil unless the agents were in other processes, and in a replay. It and Malformed
	// count from when the run was begun or last restored.
	Hosts []Host `json:"hosts,omitempty"`
	// Malformed counts the packets that were dropped as damaged, or as those of another run.
	Malformed uint64 `json:"malformed,omitempty"`
}

// A Host is a process that holds agents. An exchange counts for the host of the agent that asked.
type Host struct {
	Number uint32 `json:"number"`
	Name   string `json:"name"`
	Up     bool   `json:"up"`
	// Losses counts the times that it was lost.
	Losses    int    `json:"losses"`
	Agents    int    `json:"agents"`
	Completed uint64 `json:"completed"`
	TimedOut  uint64 `json:"timed_out"`
	// Rate is the exchanges that it completed in a second, while it was up.
	Rate    float64  `json:"exchanges_per_second"`
	Latency *Latency `json:"latency_ms,omitempty"`
}

// Latency has percentiles of the time from an introduction until the initiator has
// acted, in milliseconds.
type Latency struct {
	P50 float64 `json:"p50"`
	P90 float64 `json:"p90"`
	P99 float64 `json:"p99"`
}

// SiteExchanges counts the exchanges that have ended in which an agent of one site asked an agent of another.
type SiteExchanges struct {
	From     string `json:"from"`
	To       string `json:"to"`
	Ended    uint64 `json:"ended"`
	TimedOut uint64 `json:"timed_out"`
}

// A Message is one that an agent of the async engine has sent to another.
type Message struct {
	// Time is the parallel time at which it arrived or was lost.
	Time        parallel.Time
	Interaction uint64
	// Kind is request, answer, refusal, commit, abort or done.
	Kind     string
	From, To agent.ID
	// Sent and Arrived are on the run's clock. Arrived is 0 for a message that is lost.
	Sent, Arrived time.Duration
	Lost          bool
	// State is nil unless it carries its sender's.
	State []int64
}
