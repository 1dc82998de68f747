package observe

import "github.com/popemu/popemu/agent/parallel"

// Overlay describes the views of a sampler.Overlay at one time.
type Overlay struct {
	// Dead is the share of all entries that name an agent who has gone.
	Dead float64 `json:"dead_share"`
	// Parts counts the groups of agents that no entry joins, and Largest is the agents of the largest.
	Parts   int `json:"parts"`
	Largest int `json:"largest_part"`
}

// An OverlayReport sums up the [Overlay] of all snapshots.
type OverlayReport struct {
	Last      Overlay `json:"last"`
	MostDead  float64 `json:"most_dead_share"`
	MostParts int     `json:"most_parts"`
	// Split is nil if every snapshot had one part at most.
	Split *OverlaySplit `json:"split,omitempty"`
}

// An OverlaySplit has the time of the first snapshot with several parts. The rest is of the snapshot with the greatest
// share of agents outside the largest part.
type OverlaySplit struct {
	First  parallel.Time `json:"first"`
	Worst  parallel.Time `json:"worst"`
	Agents int           `json:"agents"`
	Overlay
}

// Outside returns the share of the agents that were outside the largest part.
func (s *OverlaySplit) Outside() float64 { return 1 - float64(s.Largest)/float64(s.Agents) }

// with returns the report after one more snapshot. It leaves r, which may be nil, as it is.
func (r *OverlayReport) with(s Snapshot) *OverlayReport {
	if s.Overlay == nil {
		return r
	}
	var next OverlayReport
	if r != nil {
		next = *r
	}
	next.Last, next.MostDead, next.MostParts = *s.Overlay, max(next.MostDead, s.Overlay.Dead), max(next.MostParts, s.Overlay.Parts)
	switch split := (&OverlaySplit{s.Time, s.Time, s.Agents, *s.Overlay}); {
	case split.Parts < 2:
	case next.Split == nil:
		next.Split = split
	case split.Outside() > next.Split.Outside():
		split.First, next.Split = next.Split.First, split
	}
	return &next
}
