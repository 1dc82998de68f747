package observe

import "github.com/popemu/popemu/agent/parallel"

const (
	// stallRounds is how many rounds may pass without a burst before the clock counts as stalled.
	stallRounds = 3
	// slowest is the most by which lost messages excuse a slow clock.
	slowest   = 10
	maxStalls = 100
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

type stallWatch struct {
	IsClock bool
	// Since is when the clock last beat, and the next four are measured from then.
	Since    parallel.Time
	Turnover uint64
	// Ticked is a share of the agents, so that a cut does not make a few old ticks a beat.
	Ticked, Waited, Round float64
	Stalls                []Stall
}

func (w *stallWatch) observe(s, previous Snapshot) {
	w.IsClock = w.IsClock || s.Round > 0
	if !w.IsClock {
		return
	}
	w.Ticked += float64(s.Ticks-previous.Ticks) / float64(max(1, s.Agents))
	w.Turnover += s.Turnover - previous.Turnover
	w.Round = max(w.Round, s.Round)
	if sent := s.Messages.Sent - previous.Messages.Sent; sent > 0 {
		through := float64(s.Messages.Delivered-previous.Messages.Delivered) / float64(sent)
		w.Waited += float64((s.Time - previous.Time).Float() * min(1, max(through, 1.0/slowest)))
	}
	last := len(w.Stalls) - 1
	ongoing, beat := last >= 0 && w.Stalls[last].Ongoing, w.Ticked >= 0.5 || s.Agents == 0
	switch {
	case ongoing:
		w.Stalls[last] = Stall{w.Since, s.Time, !beat, w.Turnover}
	case !beat && w.Waited > stallRounds*w.Round && len(w.Stalls) < maxStalls:
		w.Stalls = append(w.Stalls, Stall{w.Since, s.Time, true, w.Turnover})
	}
	if beat {
		*w = stallWatch{IsClock: true, Since: s.Time, Round: s.Round, Stalls: w.Stalls}
	}
}
