package run

import (
	"slices"
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler/observe"
)

// This file makes the steps of a record that has single messages: one for each message, with the change that it causes.

type loggedMessage struct {
	observe.Message
	// After is the number of steps that were logged before it.
	After int
}

func (l *stepLog) addMessage(r *recorder, m observe.Message) {
	if r.chosen == nil || len(l.Messages) > maxDrawnSteps || !r.wants(m.Time, m.From, m.To) {
		return
	}
	m.State = slices.Clone(m.State)
	l.Messages = append(l.Messages, loggedMessage{m, len(l.Steps)})
}

// causes reports whether a step is the one that the message's receiver takes when it arrives.
func (m loggedMessage) causes(s loggedStep, noHandshake bool) bool {
	actor := s.actor()
	acts := m.Kind == "answer" || m.Kind == "commit" || m.Kind == "request" && noHandshake
	return acts && !m.Lost && s.Kind == observe.Met && s.Interaction == m.Interaction && actor.ID == m.To
}

// A row is a step, and its message if it is one.
type row struct {
	observe.Step
	message *observe.Message
	toPeer  bool
}

// rows has the messages in their order, and among them the steps that none of them caused.
func (l *stepLog) rows(noHandshake bool) (rows []row) {
	effects, caused := make([]*loggedStep, len(l.Messages)), make([]bool, len(l.Steps))
	for i, m := range l.Messages {
		for j, s := range l.Steps {
			if !caused[j] && m.causes(s, noHandshake) {
				effects[i], caused[j] = &l.Steps[j], true
				break
			}
		}
	}
	next := 0
	addSteps := func(upTo int) {
		for ; next < upTo; next++ {
			if s := l.Steps[next]; !caused[next] {
				s.SentAfter = len(rows)
				rows = append(rows, row{Step: s.Step, toPeer: s.ToPeer})
			}
		}
	}
	for i, m := range l.Messages {
		addSteps(m.After)
		s := observe.Step{
			Kind: results.Sent, Time: m.Time, Interaction: m.Interaction, SentAfter: rowsUntil(rows, m.Sent),
			Agent: observe.Part{ID: m.To}, Peer: observe.Part{ID: m.From, Before: m.State, After: m.State},
		}
		if effects[i] != nil {
			s.Agent = effects[i].actor()
		}
		rows = append(rows, row{Step: s, message: &m.Message})
	}
	addSteps(len(l.Steps))
	return rows
}

// rowsUntil counts the rows before the first message that ended after a time.
func rowsUntil(rows []row, t time.Duration) int {
	if i := slices.IndexFunc(rows, func(r row) bool { return r.message != nil && max(r.message.Sent, r.message.Arrived) > t }); i >= 0 {
		return i
	}
	return len(rows)
}

// markStale marks the states that a chosen agent no longer had when they arrived.
func markStale(rows []row, chosen map[agent.ID]bool) {
	states := map[agent.ID][]int64{}
	for i := range rows {
		r := &rows[i]
		if now := states[r.Peer.ID]; r.message != nil && !r.message.Lost && chosen[r.Peer.ID] && now != nil && r.Peer.Before != nil {
			r.Peer.Stale = !slices.Equal(now, r.Peer.Before)
		}
		if actor := (loggedStep{r.Step, r.toPeer}).actor(); actor.After != nil {
			states[actor.ID] = actor.After
		}
	}
}

func (l *stepLog) describeMessages(plan *scenario.Plan, r *recorder) *results.Recorded {
	rows := l.rows(plan.Config.Async.NoHandshake)
	markStale(rows, r.chosen)
	steps := make([]observe.Step, len(rows))
	for i, row := range rows {
		steps[i] = row.Step
	}
	recorded := &results.Recorded{Agents: r.recording.Agents, NotDrawn: whyNotDrawn(steps)}
	if recorded.NotDrawn != "" {
		return recorded
	}
	recorded.Steps = describeSteps(plan, steps)
	for i, row := range rows {
		recorded.Steps[i].ToPeer = row.toPeer
		if m := row.message; m != nil {
			recorded.Steps[i].Message = &results.Message{Kind: m.Kind, Sent: seconds(m.Sent), Arrived: seconds(m.Arrived), Lost: m.Lost}
		}
	}
	return recorded
}
