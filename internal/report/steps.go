package report

import (
	"html/template"
	"slices"

	"github.com/popemu/popemu/internal/diagram"
	"github.com/popemu/popemu/internal/results"
)

// Steps are some steps of a run, in words and as a message diagram.
type Steps struct {
	Title string
	// Note says how to read the diagram.
	Note      string
	Sentences []string
	Diagram   diagram.Diagram
}

const legend = "Each line is an agent, and time goes down. An arrow carries its sender's state, and slants if it was under way " +
	"for a while; a dashed one was stale when it arrived. A box shows a change."

const messageLegend = "Each line is an agent, and time goes down. An arrow is one message, from when it was sent until it arrived. " +
	"A lost one ends in a cross, and a dashed one carried a state that was stale by then. A box shows a change."

// ViolationSteps returns the steps that led to a violation. There are none for nil, at time 0, or for finally.
func ViolationSteps(v *results.Violation) []Steps {
	if v == nil || len(v.Steps) == 0 {
		return nil
	}
	return []Steps{{Title: "The steps that led to it", Note: legend, Sentences: results.StepSentences(v.Steps), Diagram: diagram.OfViolation(v)}}
}

func recordedSteps(r *results.Recorded) []Steps {
	if r == nil || len(r.Steps) == 0 {
		return nil
	}
	title := "The recorded steps of " + r.Who()
	note := legend + " A grey arrow changed nothing."
	if slices.ContainsFunc(r.Steps, func(s results.Step) bool { return s.Message != nil }) {
		note = messageLegend
	}
	note += " What the other agents did among themselves is not shown."
	return []Steps{{Title: title, Note: note, Sentences: results.StepSentences(r.Steps), Diagram: diagram.OfSteps(title, r.Steps)}}
}

// Wide returns the diagram for a page's template.
func (s Steps) Wide() template.HTML { return s.inline(diagram.Wide) }

// Narrow is Wide for a phone.
func (s Steps) Narrow() template.HTML { return s.inline(diagram.Narrow) }

func (s Steps) inline(width int) template.HTML {
	return template.HTML(s.Diagram.SVG(width)) //nolint:gosec // package diagram escapes every text
}
