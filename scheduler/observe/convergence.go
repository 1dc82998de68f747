package observe

import (
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/portable"
)

// These bound the memory of a run with very many events. The last epoch then runs on.
const (
	maxEpochs = 1000
	maxLabel  = 200
)

// An Epoch is the time from the start, or from an event, to the next event.
type Epoch struct {
	From  parallel.Time `json:"from"`
	Event string        `json:"event"`
	// Adaptation is nil unless the population's size changed by a factor of √2 or more.
	Adaptation *Adaptation `json:"adaptation,omitempty"`
	// Paper and Tight are about all agents being in the paper's and in the tight band. Median
	// is about the median agent and the tight band, which still means something under churn.
	Paper  *Stay `json:"paper_band,omitempty"`
	Tight  Stay  `json:"tight_band"`
	Median Stay  `json:"median_in_tight_band"`
}

// A Stay is the first unbroken stretch of an epoch that was spent in a band.
type Stay struct {
	// Convergence is the time from the epoch's beginning to the stretch's, or nil if there was none.
	Convergence *parallel.Time `json:"convergence_time"`
	Holding     *parallel.Time `json:"holding_time"`
	// AtLeast says that the end of the run, or the next event, cut the holding time short.
	AtLeast bool `json:"holding_at_least"`
	// Settled is the time from the epoch's beginning to its last entry into the band, or nil
	// if it ended outside. It differs from Convergence when a disturbance takes a while to show.
	Settled *parallel.Time `json:"settled_time"`
	// NotJudged says that the band cannot tell the event from what came before: the outputs never
	// left it, and would not have if they had stayed as they were. The times then show nothing.
	NotJudged bool `json:"not_judged,omitempty"`
}

// A bandPosition is where one snapshot lies with respect to the bands.
type bandPosition struct {
	empty                bool
	paper, tight, median bool
	logN                 float64
}

// bands are the tight band, and the paper's band for its constant k.
type bands struct {
	tight agent.Band
	k     int
}

// positionUnchanged returns where earlier outputs would lie among so many agents. If there were no
// earlier outputs, they count as outside.
func (b bands) positionUnchanged(earlier Outputs, agents int) bandPosition {
	if earlier.Agents == 0 {
		return bandPosition{}
	}
	earlier.Agents = agents
	return b.position(earlier)
}

func (b bands) position(s Outputs) bandPosition {
	if s.Agents == 0 {
		return bandPosition{empty: true}
	}
	logN := portable.Log2(float64(s.Agents))
	low, high := logN+b.tight.Low, logN+b.tight.High
	return bandPosition{
		paper:  s.Min >= logN/2 && s.Max <= float64(2*(b.k+1))*logN,
		tight:  s.Min >= low && s.Max <= high,
		median: s.Median >= low && s.Median <= high,
		logN:   logN,
	}
}

type epoch struct {
	Event                Event
	Paper, Tight, Median stay
	Seen                 bool    // by a snapshot
	Before               Outputs // in the last snapshot before the event
	Course               *course // nil until a snapshot has agents
}

type stay struct {
	Entered, Left, Inside bool
	From, To, LastEntry   parallel.Time
	// Unaffected says that both the outputs and those from before the event have always been inside.
	Unaffected bool
}

// beginEpoch makes sure of the first epoch, and adds one for an event. Events with no snapshot
// between them share an epoch.
func beginEpoch(epochs []epoch, e Event, before Outputs) []epoch {
	if len(epochs) == 0 {
		epochs = append(epochs, epoch{Event: Event{Label: "start"}})
	}
	switch last := &epochs[len(epochs)-1]; {
	case e.Label == "":
	case e.Time == last.Event.Time || !last.Seen:
		if len(last.Event.Label) < maxLabel {
			last.Event.Label += ", " + e.Label
		}
	case len(epochs) < maxEpochs:
		epochs = append(epochs, epoch{Event: e, Before: before})
	}
	return epochs
}

func (e *epoch) observe(s Snapshot, b bands) {
	if !e.Seen {
		e.Paper.Unaffected, e.Tight.Unaffected, e.Median.Unaffected = true, true, true
	}
	e.Seen = true
	at, unchanged := b.position(s.Outputs), b.positionUnchanged(e.Before, s.Agents)
	e.Paper.observe(s.Time, at.paper, unchanged.paper)
	e.Tight.observe(s.Time, at.tight, unchanged.tight)
	e.Median.observe(s.Time, at.median, unchanged.median)
	if e.Before.Agents > 0 {
		e.extendCourse(s)
	}
}

func (s *stay) observe(t parallel.Time, inside, insideIfUnchanged bool) {
	s.Unaffected = s.Unaffected && inside && insideIfUnchanged
	if inside && !s.Inside {
		s.LastEntry = t
	}
	s.Inside = inside
	if inside && !s.Entered {
		s.Entered, s.From = true, t
	}
	if s.Entered && !s.Left {
		s.To, s.Left = t, !inside
	}
}

func (e *epoch) report(paper bool) Epoch {
	from := e.Event.Time
	r := Epoch{From: from, Event: e.Event.Label, Tight: e.Tight.report(from), Median: e.Median.report(from)}
	if paper {
		r.Paper = new(e.Paper.report(from))
	}
	return r
}

func (s *stay) report(since parallel.Time) Stay {
	if !s.Entered {
		return Stay{}
	}
	r := Stay{Convergence: new(s.From - since), Holding: new(s.To - s.From), AtLeast: !s.Left, NotJudged: s.Unaffected}
	if s.Inside {
		r.Settled = new(s.LastEntry - since)
	}
	return r
}

// Accuracy compares the median output with log2 n, over the snapshots from the first in which
// it lay in the tight band.
type Accuracy struct {
	Band      agent.Band `json:"band"`
	Snapshots int        `json:"snapshots"`
	InBand    float64    `json:"share_in_band"`
	// MeanOffset is the mean of median − log2 n, and MeanError the mean of its absolute value.
	MeanOffset float64 `json:"mean_offset"`
	MeanError  float64 `json:"mean_error"`
}

type accuracy struct {
	Snapshots, Inside int
	Offset, Error     float64
	// HugeOffset and HugeError sum up the offsets that could overflow those, each multiplied by shrink.
	HugeOffset, HugeError float64
}

func (a *accuracy) observe(s Snapshot, at bandPosition) {
	if at.empty || a.Snapshots == 0 && !at.median {
		return
	}
	a.Snapshots++
	if at.median {
		a.Inside++
	}
	if offset := s.Median - at.logN; math.Abs(offset) < math.MaxFloat64*shrink {
		a.Offset += offset
		a.Error += math.Abs(offset)
	} else {
		a.HugeOffset += float64(offset * shrink)
		a.HugeError += math.Abs(offset * shrink)
	}
}

func (a *accuracy) report(band agent.Band) *Accuracy {
	n := float64(max(1, a.Snapshots))
	mean := func(sum, huge float64) float64 {
		return max(-math.MaxFloat64, min(sum/n+huge/n/shrink, math.MaxFloat64))
	}
	return &Accuracy{band, a.Snapshots, float64(a.Inside) / n, mean(a.Offset, a.HugeOffset), mean(a.Error, a.HugeError)}
}
