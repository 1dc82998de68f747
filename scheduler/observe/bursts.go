package observe

import (
	"github.com/popemu/popemu/agent/parallel"
)

// A burst is over when no agent has ticked for a twentieth of a round, and at least this long.
// The last agents of an epidemic follow each other about a unit apart, so a silence of 15
// units within one burst has a chance of the order of e^−15.
const minBurstGap = 15 * parallel.Unit

// warmUpRounds is for how many rounds from the start of a run irregular bursts are excused.
const warmUpRounds = 3

// A Burst is a stretch of ticks with no long silence in it.
type Burst struct {
	Start, End parallel.Time
	Ticks      int
	// Agents is the size of the population at the first snapshot after the burst.
	Agents int
	// Once says that every agent ticked exactly once.
	Once bool
	// Disturbed says that agents joined or left meanwhile, so that Once means nothing.
	Disturbed bool
}

// A ClockReport describes the phase clock (Theorem 2).
type ClockReport struct {
	// Bursts counts those in which there were ticks for at least half of the agents.
	Bursts int `json:"bursts"`
	// Once counts the bursts in which every agent ticked exactly once. Of the others, WarmUp
	// came before the first such burst and in the first three rounds, Disturbed had joins or
	// leaves, and Irregular is the rest, small ones included.
	Once      int `json:"once_each"`
	WarmUp    int `json:"warm_up"`
	Disturbed int `json:"disturbed"`
	Irregular int `json:"irregular"`
	// EndlessFrom is the start of a burst that is still going on after more than a round, or nil.
	// Such a burst counts as irregular.
	EndlessFrom *parallel.Time `json:"endless_burst_from,omitempty"`
	// EveryAgentOnce says that Once is positive and Irregular is zero.
	EveryAgentOnce bool `json:"every_agent_ticked_once"`
	// Overlap is the silence from one burst to the next, and Period the time from start to
	// start. All three leave out the run's first burst, in which the clock starts up.
	Length  Spread  `json:"burst_length"`
	Overlap Spread  `json:"overlap"`
	Period  Spread  `json:"period"`
	Stalls  []Stall `json:"stalls"`
}

// A Spread sums up some lengths of time, in units.
type Spread struct {
	Count int     `json:"count"`
	Min   float64 `json:"min"`
	Mean  float64 `json:"mean"`
	Max   float64 `json:"max"`
}

func (s *Spread) add(t parallel.Time) {
	x := t.Float()
	s.Count++
	if s.Count == 1 {
		s.Min = x
	}
	s.Min, s.Max, s.Mean = min(s.Min, x), max(s.Max, x), s.Mean+(x-s.Mean)/float64(s.Count)
}

// A burstTracker groups ticks into bursts, and builds the ClockReport from them.
type burstTracker struct {
	Open openBurst
	// ticked has the agents that have ticked in the open burst. Ticked is its form in a checkpoint.
	ticked agentSet
	Ticked agentWords
	// Closed waits for the next snapshot, which tells whether the population changed.
	Closed []openBurst
	Last   Burst
	Report ClockReport
	// Round is the longest round that the agents have expected so far, in units.
	Round float64
}

type openBurst struct {
	Burst    Burst
	Turnover uint64 // at the last snapshot before it
	Repeated bool
}

func (bt *burstTracker) closeIfQuiet(now parallel.Time, round float64) {
	if bt.Open.Burst.Ticks > 0 && now-bt.Open.Burst.End >= max(minBurstGap, parallel.Units(round/20)) {
		bt.Closed, bt.Open = append(bt.Closed, bt.Open), openBurst{}
		bt.ticked = agentSet{}
	}
}

func (bt *burstTracker) tick(t Tick, previous *Snapshot) {
	if t.Time-bt.Open.Burst.End >= minBurstGap {
		bt.closeIfQuiet(t.Time, previous.Round)
	}
	open := &bt.Open
	if open.Burst.Ticks == 0 {
		open.Burst.Start, open.Turnover = t.Time, previous.Turnover
	}
	open.Burst.End = t.Time
	open.Burst.Ticks++
	// Beyond n ticks the verdict is settled, and a burst that never ends must not fill memory.
	if open.Repeated || open.Burst.Ticks > previous.Agents {
		return
	}
	open.Repeated = !bt.ticked.add(t.Agent, previous.Agents)
}

func (bt *burstTracker) observe(s Snapshot, onBurst func(Burst)) {
	bt.Round = max(bt.Round, s.Round)
	bt.closeIfQuiet(s.Time, s.Round)
	for _, closed := range bt.Closed {
		b := closed.Burst
		b.Agents, b.Disturbed = s.Agents, s.Turnover != closed.Turnover
		b.Once = !b.Disturbed && !closed.Repeated && b.Ticks == s.Agents
		bt.count(b)
		if onBurst != nil {
			onBurst(b)
		}
	}
	bt.Closed = bt.Closed[:0]
}

func (bt *burstTracker) count(b Burst) {
	report, full := &bt.Report, 2*b.Ticks >= b.Agents
	switch {
	case b.Once:
		report.Once++
	case !b.Disturbed && bt.warmedUp(b.Start):
		report.Irregular++
	case full && b.Disturbed:
		report.Disturbed++
	case full:
		report.WarmUp++
	}
	if !full {
		return
	}
	report.Bursts++
	if report.Bursts > 1 {
		report.Length.add(b.End - b.Start)
	}
	if report.Bursts > 2 {
		report.Overlap.add(b.Start - bt.Last.End)
		report.Period.add(b.Start - bt.Last.Start)
	}
	bt.Last = b
}

// warmedUp reports whether the clock is expected to be regular at a time.
func (bt *burstTracker) warmedUp(t parallel.Time) bool {
	return bt.Report.Once > 0 || t.Float() > warmUpRounds*bt.Round
}

// report also judges the open burst, if it has gone wrong already by the last snapshot.
func (bt *burstTracker) report(last Snapshot) *ClockReport {
	report, open := bt.Report, bt.Open.Burst
	surplus := bt.Open.Repeated || open.Ticks > last.Agents
	switch {
	case !surplus:
	case bt.warmedUp(open.End) && (open.End-open.Start).Float() > last.Round:
		report.Irregular++
		report.EndlessFrom = &open.Start
	case bt.warmedUp(open.Start) && bt.Open.Turnover == last.Turnover:
		report.Irregular++
	}
	report.EveryAgentOnce = report.Once > 0 && report.Irregular == 0
	return &report
}
