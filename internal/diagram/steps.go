package diagram

import (
	"cmp"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/scheduler/observe"
)

// OfViolation returns the diagram of the steps that broke a condition.
func OfViolation(v *results.Violation) Diagram {
	d := OfSteps("The steps that broke the condition "+v.Condition, v.Steps)
	for i, row := range slices.Backward(d.Rows) {
		if row.SetOff { // the condition was judged after the last of them
			d.Rows[i].Note = strings.TrimSuffix("Breaks "+results.Plain(v.Condition)+": "+v.Readings(), ": ")
			break
		}
	}
	return d
}

// OfSteps returns a diagram with a row for each step. The agents are in the order in which they first take part.
func OfSteps(title string, steps []results.Step) Diagram {
	d, lines := Diagram{Title: title}, map[uint64]int{}
	format := results.TimeFormat(steps)
	for i, s := range steps {
		for _, p := range s.Parts() {
			if _, known := lines[p.Number]; !known {
				lines[p.Number] = len(d.Lines)
				d.Lines = append(d.Lines, Line{Name: p.Name(), State: singleField(p.Before)})
			}
		}
		row := Row{Time: format(s.Time), SetOff: s.Breaks}
		switch {
		case s.Peer == nil:
			row.Labels = []Label{eventLabel(s, lines[s.Agent.Number])}
		case s.Message != nil:
			row = delivery(s, lines)
		default:
			row.Arrows, row.Labels = meeting(s, i, lines)
		}
		d.Rows = append(d.Rows, row)
	}
	return d
}

// singleField returns a state of one field as text, and "" for any other.
func singleField(state results.Fields) string {
	if len(state) != 1 {
		return ""
	}
	return state.Brief()
}

// outcome returns the new state if it has one field, and else what has changed.
func outcome(p results.Part) []string {
	if len(p.After) == 1 || p.Before == nil {
		return []string{p.After.Brief()}
	}
	return p.Changes()
}

func eventLabel(s results.Step, line int) Label {
	switch s.Kind {
	case observe.Joined:
		return Label{Line: line, Texts: []string{"joins", s.Agent.After.Brief()}, Begins: true}
	case observe.Rejoined:
		return Label{Line: line, Texts: []string{"comes back", s.Agent.After.Brief()}, Begins: true}
	case observe.Left:
		return Label{Line: line, Texts: []string{"leaves"}, Ends: true}
	case observe.Overwritten:
		return Label{Line: line, Texts: append([]string{"overwritten"}, outcome(s.Agent)...)}
	default:
		return Label{Line: line, Texts: []string{string(s.Kind)}}
	}
}

// delivery is the row of a single message, with the change that it causes.
func delivery(s results.Step, lines map[uint64]int) Row {
	m := s.Message
	a := Arrow{
		From: lines[s.Peer.Number], To: lines[s.Agent.Number], Text: strings.TrimSpace(m.Kind + " " + singleField(s.Peer.Before)),
		Slants: m.Arrived > m.Sent, After: s.SentAfter, Stale: s.Peer.Stale, Lost: m.Lost,
	}
	if m.Lost {
		a.Text = "lost " + a.Text
	}
	row := Row{Time: m.When(), Arrows: []Arrow{a}}
	if s.Agent.Changed() {
		row.Labels = []Label{{Line: a.To, Texts: outcome(s.Agent)}}
	}
	return row
}

// meeting has an arrow to each agent that changes, from the one whose state it read.
func meeting(s results.Step, row int, lines map[uint64]int) (arrows []Arrow, labels []Label) {
	message := func(from, to results.Part) Arrow {
		a := Arrow{From: lines[from.Number], To: lines[to.Number], Text: singleField(from.Before), Stale: from.Stale}
		if s.Kind == results.Lost {
			a.Lost, a.Text = true, "lost"
			return a
		}
		a.Slants, a.After = s.Sent < s.Time || s.SentAfter < row, s.SentAfter
		if from.Stale {
			a.Text = strings.TrimSpace("stale " + a.Text)
		}
		if s.Copy > 0 {
			a.Text = "copy of " + cmp.Or(a.Text, "a message")
		}
		return a
	}
	for _, pair := range [][2]results.Part{{*s.Peer, s.Agent}, {s.Agent, *s.Peer}} {
		if from, to := pair[0], pair[1]; to.Changed() {
			arrows = append(arrows, message(from, to))
			labels = append(labels, Label{Line: lines[to.Number], Texts: outcome(to)})
		}
	}
	if arrows == nil {
		a := message(*s.Peer, s.Agent)
		if s.ToPeer {
			a = message(s.Agent, *s.Peer)
		}
		a.Faint = !a.Lost
		arrows = []Arrow{a}
	}
	return arrows, labels
}
