package run

import (
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/trace"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
)

// This file keeps the first steps of the agents that a record names, for a diagram.

// A record is drawn if it has at most so many steps and agents.
const (
	maxDrawnSteps  = 40
	maxDrawnAgents = 12
)

// A stepLog has a step for each of the first lines of a record. Checkpoints store it with gob.
type stepLog struct {
	Steps []loggedStep
	// Messages are those of a run on a network or the virtual clock.
	Messages []loggedMessage
	// Partial says that the record began under a release that kept no steps.
	Partial bool
	// keepsAll lifts the limit on the steps.
	keepsAll bool
}

type loggedStep struct {
	observe.Step
	// ToPeer says that the responder acted in it.
	ToPeer bool
}

// actor returns the agent that took the step.
func (s loggedStep) actor() observe.Part {
	if s.ToPeer {
		return s.Peer
	}
	return s.Agent
}

// full reports whether it has too many steps to draw, even if every two are the halves of one exchange.
func (l *stepLog) full() bool { return !l.keepsAll && len(l.Steps) > 2*maxDrawnSteps }

func (l *stepLog) addRecord(r *recorder, rec scheduler.Record) {
	if r.chosen == nil || l.full() || !r.wants(rec.Time, rec.Agent, rec.Peer) {
		return
	}
	seen := slices.Clone(rec.Seen)
	s := observe.Step{
		Kind: observe.Met, Time: rec.Time, Interaction: rec.Interaction, Sent: max(0, rec.Time-parallel.Units(rec.Delay)),
		Agent: observe.Part{ID: rec.Agent, Before: slices.Clone(rec.Before), After: slices.Clone(rec.After)},
		Peer:  observe.Part{ID: rec.Peer, Before: seen, After: seen},
	}
	if rec.Lost { // it has no states
		s.Kind, s.Agent, s.Peer = results.Lost, observe.Part{ID: rec.Agent}, observe.Part{ID: rec.Peer}
	}
	toPeer := rec.Role == agent.Responder && !rec.Lost
	if toPeer {
		s.Agent, s.Peer = s.Peer, s.Agent
	}
	l.Steps = append(l.Steps, loggedStep{s, toPeer})
}

func (l *stepLog) addChange(r *recorder, c scheduler.Change) {
	if r.chosen == nil || l.full() || !r.wants(c.Time, c.Agent, c.Agent) {
		return
	}
	s := observe.Step{Kind: observe.StepKind(c.Kind), Time: c.Time, Agent: observe.Part{ID: c.Agent, After: slices.Clone(c.State)}}
	switch s.Kind {
	case observe.Left:
		s.Agent.Before, s.Agent.After = s.Agent.After, nil
	case observe.Overwritten:
		s.Agent.Before = l.lastState(c.Agent)
	default:
	}
	l.Steps = append(l.Steps, loggedStep{Step: s})
}

// lastState returns nil for an agent that has not acted yet. What others saw of it may be stale.
func (l *stepLog) lastState(id agent.ID) []int64 {
	for _, s := range slices.Backward(l.Steps) {
		if actor := s.actor(); actor.ID == id && s.Kind != results.Lost {
			return actor.After
		}
	}
	return nil
}

// describe returns nil unless the record names agents.
func (l *stepLog) describe(plan *scenario.Plan, r *recorder) *results.Recorded {
	if r == nil || r.chosen == nil {
		return nil
	}
	if l.Messages != nil {
		return l.describeMessages(plan, r)
	}
	steps := l.assemble(r.chosen)
	recorded := &results.Recorded{Agents: r.recording.Agents, NotDrawn: whyNotDrawn(steps)}
	if l.Partial {
		recorded.NotDrawn = "an earlier release of popemu began it; run the scenario again"
	}
	if recorded.NotDrawn != "" {
		return recorded
	}
	recorded.Steps = describeSteps(plan, steps)
	for i, s := range steps {
		initiatorActed := slices.ContainsFunc(l.Steps, func(half loggedStep) bool {
			return !half.ToPeer && half.Interaction == s.Interaction && half.Time == s.Time
		})
		recorded.Steps[i].ToPeer = s.Kind == observe.Met && !initiatorActed
	}
	return recorded
}

func (l *stepLog) assemble(chosen map[agent.ID]bool) []observe.Step {
	var steps []observe.Step
	for _, s := range l.Steps {
		steps = append(steps, s.Step)
	}
	steps = trace.Assemble(steps)
	// An agent that is not chosen also changes off the record, so a state of its that no step
	// led to need not be stale. Only the times tell when its message left.
	for i := range steps {
		s := &steps[i]
		for _, p := range []*observe.Part{&s.Agent, &s.Peer} {
			if p.Stale && !chosen[p.ID] {
				p.Stale, s.SentAfter = false, i
				for s.Sent < s.Time && s.SentAfter > 0 && steps[s.SentAfter-1].Time > s.Sent {
					s.SentAfter--
				}
			}
		}
	}
	return steps
}

func hasPeer(s observe.Step) bool {
	return s.Kind == observe.Met || s.Kind == results.Lost || s.Kind == results.Sent
}

// whyNotDrawn returns "" for steps that can be drawn.
func whyNotDrawn(steps []observe.Step) string {
	if len(steps) == 0 {
		return "those agents did nothing in that stretch; widen it with --record-from and --record-to"
	}
	agents := map[agent.ID]bool{}
	for i, s := range steps {
		agents[s.Agent.ID] = true
		if hasPeer(s) {
			agents[s.Peer.ID] = true
		}
		limit := results.Plural(maxDrawnSteps, "step")
		if len(agents) > maxDrawnAgents {
			limit = results.Plural(maxDrawnAgents, "agent")
		} else if i < maxDrawnSteps {
			continue
		}
		return fmt.Sprintf("by time %s it has more than %s; shorten it with --record-from and --record-to, or name fewer in --record-agents",
			results.TimeFormat(nil, steps[i-1].Time, s.Time)(s.Time), limit)
	}
	return ""
}
