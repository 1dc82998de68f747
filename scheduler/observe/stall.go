package observe

import (
	"fmt"

	"github.com/popemu/popemu/agent/parallel"
)

const (
	// stallRounds is how many rounds may pass without a burst before the clock counts as stalled.
	stallRounds = 3
	// Lost messages slow a clock down, so the wait for a round is extended, by a factor of
	// maxSlowdown at most.
	maxSlowdown = 10
	maxStalls   = 100
)

// A Stall is a stretch of more than three rounds in which fewer than half of the agents ticked.
type Stall struct {
	From parallel.Time `json:"from"`
	To   parallel.Time `json:"to"`
	// Ongoing says that the clock had not started again by To, the last snapshot.
	Ongoing bool `json:"ongoing"`
	// Turnover counts the joins and leaves meanwhile.
	Turnover uint64 `json:"turnover"`
}

type stallDetector struct {
	IsClock bool
	// Since is when the clock last completed a round, which means that half of the agents had
	// ticked. The next four fields are measured from then.
	Since    parallel.Time
	Turnover uint64
	// Ticked is a share of the agents and not a count, so that a few ticks from before the
	// population shrank do not pass for a completed round.
	Ticked, Waited, Round float64
	Stalls                []Stall
	// agents has those that have ticked since the last round, and Repeats counts their further
	// ticks since the last snapshot. A few agents that keep ticking do not make a round.
	// Agents is their form in a checkpoint.
	agents  agentSet
	Agents  agentWords
	Repeats uint64
	// Turned says that the clock has been seen to go round: it has completed a round after a wait
	// of at least a quarter of the usual length, and not just in the ticks with which it starts.
	Turned bool
}

func (d *stallDetector) tick(t Tick, previous *Snapshot) {
	if !d.agents.add(t.Agent, previous.Agents) {
		d.Repeats++
	}
}

func (d *stallDetector) observe(s, previous Snapshot) {
	d.IsClock = d.IsClock || s.Round > 0
	if !d.IsClock {
		d.agents, d.Repeats = agentSet{}, 0
		return
	}
	d.Ticked += (float64(s.Ticks-previous.Ticks) - float64(d.Repeats)) / float64(max(1, s.Agents))
	d.Repeats = 0
	d.Turnover += s.Turnover - previous.Turnover
	d.Round = max(d.Round, s.Round)
	if sent := s.Messages.Sent - previous.Messages.Sent; sent > 0 {
		through := float64(s.Messages.Delivered-previous.Messages.Delivered) / float64(sent)
		d.Waited += float64((s.Time - previous.Time).Float() * min(1, max(through, 1.0/maxSlowdown)))
	}
	last := len(d.Stalls) - 1
	ongoing, completed := last >= 0 && d.Stalls[last].Ongoing, d.Ticked >= 0.5 || s.Agents == 0
	switch {
	case ongoing:
		d.Stalls[last] = Stall{d.Since, s.Time, !completed, d.Turnover}
	case !completed && d.Waited > stallRounds*d.Round && len(d.Stalls) < maxStalls:
		d.Stalls = append(d.Stalls, Stall{d.Since, s.Time, true, d.Turnover})
	}
	if completed {
		// Snapshots that lie more than a round apart could hide a stall between two bursts.
		turned := d.Ticked >= 0.5 && d.Waited >= d.Round/4 && (s.Time-previous.Time).Float() <= d.Round
		*d = stallDetector{IsClock: true, Since: s.Time, Round: s.Round, Stalls: d.Stalls, Turned: d.Turned || turned}
	}
}

func (d *stallDetector) verdict() Verdict {
	const name = "no-stall"
	switch {
	case len(d.Stalls) > 0:
		return Verdict{Name: name, Detail: fmt.Sprintf("the clock stalled from time %v", d.Stalls[0].From)}
	case !d.Turned:
		return notJudged(name, "the clock was not seen to go round or to stall; raise --time, or lower --every")
	}
	return Verdict{Name: name, Held: true, Detail: "the clock kept ticking"}
}
