package results

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/observe"
)

// This file puts steps into words.

// Lost is the kind of a step in which Peer's message never reaches Agent. Only a record has such steps.
const Lost observe.StepKind = "loss"

// Sent is the kind of a step that is one message from Peer to Agent on a network. Peer has the state that it
// carries, if any, and Agent the step that it causes, if any. Only a record has such steps.
const Sent observe.StepKind = "message"

const (
	// A state of at most fewFields is always told whole.
	fewFields = 3
	// No list of fields is longer than mostFields.
	mostFields = 6
)

// StepLines returns StepSentences as a numbered list, for a terminal.
func StepLines(steps []Step) []string {
	lines := StepSentences(steps)
	for i, line := range lines {
		lines[i] = fmt.Sprintf("%3d. %s", i+1, line)
	}
	return lines
}

// StepSentences tells each step in plain words. They refer to each other by number, from 1.
func StepSentences(steps []Step) []string {
	format := TimeFormat(steps)
	var all []string
	for i, s := range steps {
		if s.Message != nil && s.Peer != nil {
			all = append(all, s.delivery())
			continue
		}
		text := "At time " + format(s.Time) + ", " + s.what()
		if s.Kind == observe.Met && s.Peer != nil {
			text += s.circumstances(steps[:i], format)
		}
		if s.Breaks {
			text += " This BREAKS the condition."
		}
		all = append(all, text)
	}
	return all
}

func (s Step) what() string {
	who := "agent " + s.Agent.Name()
	if s.Peer == nil && (s.Kind == observe.Met || s.Kind == Lost) { // in a damaged summary
		return who + " meets another."
	}
	switch s.Kind {
	case observe.Met:
		return s.meeting()
	case Lost:
		return fmt.Sprintf("a message from agent %s to %s is lost.", s.Peer.Name(), who)
	case observe.Joined:
		return fmt.Sprintf("%s (%s) joins.", who, s.Agent.After.Brief())
	case observe.Rejoined:
		return fmt.Sprintf("%s (%s) comes back.", who, s.Agent.After.Brief())
	case observe.Left:
		return fmt.Sprintf("%s (%s) leaves.", who, s.Agent.Before.Brief())
	case observe.Overwritten:
		switch {
		case s.Agent.Before == nil:
			return fmt.Sprintf("%s is overwritten with %s.", who, s.Agent.After.Brief())
		case !s.Agent.Changed():
			return fmt.Sprintf("%s (%s) is overwritten with the same state.", who, s.Agent.After.Brief())
		}
		return fmt.Sprintf("%s is overwritten: %s.", who, strings.Join(s.Agent.Changes(), ", "))
	}
	return fmt.Sprintf("%s: %s.", who, Plain(string(s.Kind)))
}

// meeting tells who met whom. Of a state with many fields it tells those that change in either agent.
func (s Step) meeting() string {
	introduce := func(p Part) string {
		var shown Fields
		for i, f := range p.Before {
			if len(p.Before) <= fewFields || s.Peer.changed(i) && !p.changed(i) || s.Agent.changed(i) && !p.changed(i) {
				shown = append(shown, f)
			}
		}
		switch {
		case shown == nil:
			return p.Name()
		case len(p.Before) == 1:
			return p.Name() + " (" + shown.Brief() + ")"
		}
		return p.Name() + " (" + strings.Join(shown.named(), ", ") + ")"
	}
	text := fmt.Sprintf("agent %s meets agent %s.", introduce(s.Agent), introduce(*s.Peer))
	text += s.Agent.outcome() + s.Peer.outcome()
	if !s.Agent.Changed() && !s.Peer.Changed() {
		text += " Nothing changes."
	}
	return text
}

// outcome returns a sentence, after a space, or "" if the agent does not change.
func (p Part) outcome() string {
	switch {
	case !p.Changed():
		return ""
	case p.After.isNamedState():
		return fmt.Sprintf(" Agent %s becomes %s.", p.Name(), p.After.Brief())
	}
	return fmt.Sprintf(" Agent %s changes %s.", p.Name(), strings.Join(p.Changes(), ", "))
}

// When returns the time on the run's clock at which the message arrived, or else was sent and lost.
func (m *Message) When() string { return fmt.Sprintf("%.3f s", max(m.Sent, m.Arrived)) }

// delivery tells what became of a single message.
func (s Step) delivery() string {
	m, carried := s.Message, ""
	if n := len(s.Peer.Before); n > 0 && n <= fewFields {
		carried = " (" + s.Peer.Before.Brief() + ")"
	}
	text := fmt.Sprintf("At %s, agent %s's %s%s", m.When(), s.Peer.Name(), Plain(m.Kind), carried)
	if m.Lost {
		return text + " to agent " + s.Agent.Name() + " is lost."
	}
	text += fmt.Sprintf(" reaches agent %s, after %s ms.", s.Agent.Name(), significant(1000*(m.Arrived-m.Sent)))
	if s.Peer.Stale {
		text += " The state in it is stale."
	}
	return text + s.Agent.outcome()
}

// circumstances tells how a meeting differs from one that happens once and in an instant.
func (s Step) circumstances(earlier []Step, format func(parallel.Time) string) (text string) {
	if i := slices.IndexFunc(earlier, s.isOtherHalf); i >= 0 {
		text += fmt.Sprintf(" This is the other half of step %d.", i+1)
	}
	if s.Copy > 0 {
		text += " The message is a duplicate."
	}
	if s.Sent < s.Time {
		text += " The message left at time " + format(s.Sent) + "."
	}
	for _, p := range s.Parts() {
		if !p.Stale {
			continue
		}
		text += " The read is stale: agent " + p.Name() + " " + cmp.Or(sinceSent(earlier, s.SentAfter, p), "has changed since") + "."
	}
	return text
}

func (s Step) isOtherHalf(other Step) bool {
	return other.Kind == observe.Met && other.Peer != nil && other.Interaction == s.Interaction && other.Copy == s.Copy &&
		(s.Agent.Changed() && other.Peer.Changed() || s.Peer.Changed() && other.Agent.Changed())
}

// sinceSent tells of the first step that changed a sender after its message left, or returns "".
func sinceSent(steps []Step, sentAfter int, sender Part) string {
	for i, s := range steps {
		if i < sentAfter || !slices.ContainsFunc(s.Parts(), func(p Part) bool { return p.Number == sender.Number && p.Changed() }) {
			continue
		}
		if s.Kind == observe.Left {
			return fmt.Sprintf("left in step %d", i+1)
		}
		return fmt.Sprintf("changed in step %d", i+1)
	}
	return ""
}

// Parts returns the step's agent, and its peer if it has one.
func (s Step) Parts() []Part {
	if s.Peer == nil {
		return []Part{s.Agent}
	}
	return []Part{s.Agent, *s.Peer}
}

// Name returns the agent's id in the scheduler's file, or else its number.
func (p Part) Name() string { return cmp.Or(Plain(p.ID), strconv.FormatUint(p.Number, 10)) }

// Changed reports whether the step changes the agent, which joining and leaving do too.
func (p Part) Changed() bool { return len(p.Before) != len(p.After) || p.Changes() != nil }

func (p Part) changed(field int) bool {
	return field < min(len(p.Before), len(p.After)) && !bytes.Equal(p.Before[field].Value, p.After[field].Value)
}

// Changes has a text such as "load 3 → 5" for each field that changes.
func (p Part) Changes() (all []string) {
	for i, f := range p.Before {
		if !p.changed(i) {
			continue
		}
		change := Plain(f.Text()) + " → " + Plain(p.After[i].Text())
		if !p.Before.isNamedState() {
			change = Plain(f.Name) + " " + change
		}
		all = append(all, change)
	}
	return shorten(all)
}

func (fields Fields) isNamedState() bool { return len(fields) == 1 && fields[0].Name == "state" }

// Brief returns a state's name, or its first few fields.
func (fields Fields) Brief() string {
	if fields.isNamedState() {
		return Plain(fields[0].Text())
	}
	return strings.Join(fields.named(), ", ")
}

func (fields Fields) named() (all []string) {
	for _, f := range fields {
		all = append(all, Plain(f.Name)+" "+Plain(f.Text()))
	}
	return shorten(all)
}

func shorten(texts []string) []string {
	if len(texts) <= mostFields {
		return texts
	}
	return append(texts[:mostFields-1], fmt.Sprintf("and %d more", len(texts)-mostFields+1))
}

// Plain returns a user's name so that it can neither break the line that it stands in, nor reorder it.
func Plain(name string) string {
	name = strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			return unicode.ReplacementChar
		}
		return r
	}, name)
	rightToLeft := func(r rune) bool {
		return unicode.In(r, unicode.Hebrew, unicode.Arabic, unicode.Syriac, unicode.Thaana, unicode.Nko, unicode.Adlam)
	}
	if strings.ContainsFunc(name, rightToLeft) {
		return "\u2068" + name + "\u2069" // Unicode's isolate
	}
	return name
}

// TimeFormat returns a format with the fewest decimals, from two on, that tell apart the times of some
// steps, any more times, and zero.
func TimeFormat(steps []Step, more ...parallel.Time) func(parallel.Time) string {
	times := append([]parallel.Time{0}, more...)
	for _, s := range steps {
		times = append(times, s.Time)
	}
	slices.Sort(times)
	times = slices.Compact(times)
	for decimals := 2; ; decimals++ {
		format := func(t parallel.Time) string {
			return strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(t.Float(), 'f', decimals, 64), "0"), ".")
		}
		same := func(a, b parallel.Time) bool { return format(a) == format(b) }
		// A delay that is too short to show in six decimals is not worth more.
		hidesDelay := decimals < 6 && slices.ContainsFunc(steps, func(s Step) bool { return s.Kind == observe.Met && s.Sent < s.Time && same(s.Sent, s.Time) })
		if decimals == 9 || !hidesDelay && len(slices.CompactFunc(slices.Clone(times), same)) == len(times) {
			return format
		}
	}
}
