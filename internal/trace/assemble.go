package trace

import (
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/observe"
)

// Assemble makes some steps of a run fit to be read, in place. It joins the halves of an exchange that
// follow each other, and works out which states were stale and where each message left.
func Assemble(steps []observe.Step) []observe.Step {
	all := steps[:0]
	for _, s := range steps {
		all = append(all, s)
		if len(all) < 2 {
			continue
		}
		switch first, second := &all[len(all)-2], &all[len(all)-1]; {
		case !areHalves(first, second):
		case slices.Equal(first.Agent.Before, second.Agent.Before) && slices.Equal(first.Peer.Before, second.Peer.Before):
			join(&first.Agent, &second.Agent)
			join(&first.Peer, &second.Peer)
			first.Breaks = first.Breaks || second.Breaks
			all = all[:len(all)-1]
		case Changes(&first.Peer) && Changes(&second.Agent): // their order means nothing, and differs between engines
			*first, *second = *second, *first
		}
	}
	for i := range all {
		if all[i].Kind == observe.Met {
			placeMessage(all[:i], &all[i])
		}
	}
	return all
}

func areHalves(a, b *observe.Step) bool {
	return a.Kind == observe.Met && b.Kind == observe.Met && a.Interaction == b.Interaction && a.Copy == b.Copy && a.Time == b.Time
}

func join(into, half *observe.Part) {
	if Changes(half) {
		into.After = half.After
	}
}

// Changes reports whether an agent's part in a step changes it.
func Changes(p *observe.Part) bool {
	return !slices.Equal(p.Before, p.After) || (p.Before == nil) != (p.After == nil)
}

// placeMessage sets a meeting's SentAfter and its parts' Stale. The message left when the meeting began, but
// in any case while its sender had the state that it carries.
func placeMessage(earlier []observe.Step, s *observe.Step) {
	s.SentAfter = len(earlier)
	for s.Sent < s.Time && s.SentAfter > 0 && earlier[s.SentAfter-1].Time > s.Sent {
		s.SentAfter--
	}
	for _, sender := range []*observe.Part{&s.Agent, &s.Peer} {
		if Changes(sender) {
			continue
		}
		for i := len(earlier) - 1; i >= 0; i-- {
			part := changeOf(&earlier[i], sender.ID)
			if part == nil {
				continue
			}
			if slices.Equal(part.After, sender.Before) {
				s.SentAfter = max(s.SentAfter, i+1)
				break
			}
			// The other half of the same exchange is no reason to call a state stale.
			sender.Stale = sender.Stale || earlier[i].Interaction != s.Interaction
			s.SentAfter = min(s.SentAfter, i)
		}
	}
}

// changeOf returns an agent's part in a step, or nil if the step does not change it.
func changeOf(s *observe.Step, id agent.ID) *observe.Part {
	for _, part := range []*observe.Part{&s.Agent, &s.Peer} {
		if part.ID == id && Changes(part) {
			return part
		}
	}
	return nil
}
