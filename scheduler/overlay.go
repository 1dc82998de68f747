package scheduler

import (
	"slices"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/sampler"
)

// connectOverlay lets the faults touch an overlay's own messages, if the sampler is one.
func (s *Simulation) connectOverlay() {
	if s.overlay, _ = s.config.Sampler.(*sampler.Overlay); s.overlay != nil {
		s.overlay.Lost = s.losesViews
	}
}

// losesViews reports whether a loss, a partition or a cut keeps two agents from exchanging their views.
func (s *Simulation) losesViews(a, b agent.ID, rng *random.Stream) bool {
	if !s.faults.Active() {
		return false
	}
	if sites, ok := s.config.Async.Network.(*network.Sites); ok {
		from, to := sites.Site(a), sites.Site(b)
		if slices.ContainsFunc(s.faults.Cuts(nil), func(c network.Cut) bool { return c.Loses(from, to) || c.Loses(to, from) }) {
			return true
		}
	}
	return s.faults.Separates(a, b) || s.faults.Loss() > 0 && rng.Float64() < s.faults.Loss()
}

// describeOverlay returns nil if the run has none.
func (s *Simulation) describeOverlay() *observe.Overlay {
	if s.overlay == nil {
		return nil
	}
	dead, parts, largest := s.overlay.Health()
	return &observe.Overlay{Dead: dead, Parts: parts, Largest: largest}
}

// A forgetting population tells an overlay that those who leave do so for good. Its memory then stays level under churn.
type forgetting struct {
	adversary.Population
	overlay *sampler.Overlay
}

func (p forgetting) Leave(slot int) {
	id := p.ID(slot)
	p.Population.Leave(slot)
	p.overlay.Forget(id)
}

// populationFor returns what an adversary acts on.
func populationFor(a adversary.Adversary, pop adversary.Population, overlay *sampler.Overlay) adversary.Population {
	if overlay == nil || !isBuiltIn(a) {
		return pop
	}
	switch a.(type) {
	case *adversary.Crash, *adversary.Sessions, *adversary.Pause: // Crash and Sessions bring agents back, and Pause needs more than a Population
		return pop
	}
	return forgetting{pop, overlay}
}
