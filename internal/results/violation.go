package results

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/observe"
)

// Conditions are those that a run was given.
type Conditions struct {
	Always  []string `json:"always,omitempty"`
	Finally []string `json:"finally,omitempty"`
}

// A Violation is an observe.Violation with its agents and states in words.
type Violation struct {
	Condition string `json:"condition"`
	// Kind is "always" or "finally".
	Kind        string        `json:"kind"`
	Time        parallel.Time `json:"time"`
	Interaction uint64        `json:"interaction"`
	Values      Fields        `json:"values"`
	// Others has the conditions that were broken at the same moment.
	Others []string `json:"others,omitempty"`
	Steps  []Step   `json:"steps,omitempty"`
}

// A Step is an observe.Step.
type Step struct {
	Kind  observe.StepKind `json:"kind"`
	Time  parallel.Time    `json:"time"`
	Agent Part             `json:"agent"`
	// The rest but Breaks are for a meeting.
	Peer        *Part         `json:"peer,omitempty"`
	Interaction uint64        `json:"interaction,omitempty"`
	Copy        int           `json:"copy,omitempty"`
	Sent        parallel.Time `json:"sent,omitempty"`
	SentAfter   int           `json:"sent_after,omitempty"`
	Breaks      bool          `json:"breaks,omitempty"`
	// ToPeer says, in a record, that only the responder got a message. Otherwise the changes show who got one.
	ToPeer bool `json:"to_peer,omitempty"`
	// Message is nil unless the kind is Sent.
	Message *Message `json:"message,omitempty"`
}

// A Message is an observe.Message, with its times in seconds.
type Message struct {
	Kind    string  `json:"kind"`
	Sent    float64 `json:"sent"`
	Arrived float64 `json:"arrived,omitempty"`
	Lost    bool    `json:"lost,omitempty"`
}

// A Part is an observe.Part.
type Part struct {
	Number uint64 `json:"number"`
	// ID is the agent's id in the scheduler's file, if it has one.
	ID string `json:"id,omitempty"`
	// A named state has the one field "state", whose value is its name.
	Before Fields `json:"before,omitempty"`
	After  Fields `json:"after,omitempty"`
	Stale  bool   `json:"stale,omitempty"`
}

// Fields are an object of JSON that keeps its order.
type Fields []Field

// A Field is a name and its value. That is a number with all its digits, a string, or null for a number that is not finite.
type Field struct {
	Name  string
	Value json.RawMessage
}

// Text returns the value as people read it.
func (f Field) Text() string {
	var text string
	switch {
	case string(f.Value) == "null":
		return "not finite"
	case json.Unmarshal(f.Value, &text) == nil:
		return text
	}
	return string(f.Value)
}

// MarshalJSON implements json.Marshaler.
func (fields Fields) MarshalJSON() ([]byte, error) {
	b := []byte{'{'}
	for i, f := range fields {
		if i > 0 {
			b = append(b, ',')
		}
		name, _ := json.Marshal(f.Name) // a string always can be
		b = append(append(append(b, name...), ':'), f.Value...)
	}
	return append(b, '}'), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (fields *Fields) UnmarshalJSON(data []byte) error {
	dec := json.NewDecoder(bytes.NewReader(data))
	if opening, err := dec.Token(); err != nil || opening != json.Delim('{') {
		return fmt.Errorf("%.20s is no object", data)
	}
	for *fields = (Fields{}); dec.More(); {
		name, err := dec.Token()
		if err != nil {
			return err
		}
		f := Field{Name: fmt.Sprint(name)}
		if err := dec.Decode(&f.Value); err != nil {
			return err
		}
		*fields = append(*fields, f)
	}
	return nil
}

// Sentence says which condition was broken, when, and what it read.
func (v *Violation) Sentence() string {
	when := "at time " + TimeFormat(v.Steps, v.Time)(v.Time)
	switch {
	case v.Kind == "finally":
		when = "at the end, " + when
	case v.Interaction > 0 && len(v.Steps) > 0 && v.Steps[len(v.Steps)-1].Kind == observe.Met:
		when += ", by interaction " + strconv.FormatUint(v.Interaction, 10)
	case v.Time == 0 && len(v.Steps) == 0:
		when += ", before any step"
	}
	if len(v.Values) > 0 {
		when += ": " + v.Readings()
	}
	text := fmt.Sprintf("The condition %s %s was BROKEN %s.", v.Kind, v.Condition, when)
	for _, other := range v.Others {
		text += fmt.Sprintf(" So was %s %s.", v.Kind, other)
	}
	return text
}

// Readings lists the values that the condition read.
func (v *Violation) Readings() string {
	var values []string
	for _, f := range v.Values {
		values = append(values, Plain(f.Name)+" = "+f.Text())
	}
	return strings.Join(values, ", ")
}

// Lines returns Sentence and then the steps, for a terminal.
func (v *Violation) Lines() []string {
	if len(v.Steps) == 0 {
		return []string{v.Sentence()}
	}
	return append([]string{v.Sentence(), "The steps that led to it:"}, StepLines(v.Steps)...)
}

// List returns each condition with its kind, as in "always L >= 1". It may be called on nil.
func (c *Conditions) List() (all []string) {
	if c == nil {
		return nil
	}
	for _, condition := range c.Always {
		all = append(all, "always "+condition)
	}
	for _, condition := range c.Finally {
		all = append(all, "finally "+condition)
	}
	return all
}

// conditionVerdicts has a sentence for each condition that was not broken: it held, or was not judged to the end.
func (s *Summary) conditionVerdicts() (held, unjudged []string) {
	v := s.Violation
	for _, c := range s.Conditions.List() {
		kind, condition, _ := strings.Cut(c, " ")
		sentence := func(verdict string) string { return fmt.Sprintf("The condition %s %s.", c, verdict) }
		switch cutShort := !s.Complete || v != nil && v.Kind == "always"; {
		case v != nil && v.Kind == kind && (v.Condition == condition || slices.Contains(v.Others, condition)):
			continue
		case s.Error != "":
			unjudged = append(unjudged, sentence("was NOT JUDGED, since the run failed"))
		case cutShort && kind == "finally":
			unjudged = append(unjudged, sentence("was NOT JUDGED, since the run did not reach its end"))
		case cutShort:
			unjudged = append(unjudged, sentence("was not broken up to then"))
		default:
			held = append(held, sentence("held"))
		}
	}
	return held, unjudged
}
