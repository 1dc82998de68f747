package results

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/observe"
)

// Count writes a whole number with thousands separators.
func Count[T int | int64 | uint64](n T) string {
	digits := strconv.FormatUint(uint64(n), 10)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Plural writes a number of things.
func Plural[T int | int64 | uint64](n T, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return Count(n) + " " + thing + "s"
}

// List joins words as in "A, B and C".
func List(words []string) string {
	if last := len(words) - 1; last > 0 {
		return strings.Join(words[:last], ", ") + " and " + words[last]
	}
	return strings.Join(words, "")
}

// Short writes a number with two decimals at most, and a huge one with six digits and an exponent.
func Short(x float64) string {
	if math.Abs(x) >= 1e21 {
		return strconv.FormatFloat(x, 'g', 6, 64)
	}
	if math.Abs(x) < 1e15 { // a larger one has no decimals to lose, and would change
		x = math.Round(100*x) / 100
	}
	return strconv.FormatFloat(x+0, 'f', -1, 64)
}

// RoundingWarning says that whole numbers were too large to be exact in some places, such as "the outputs".
func RoundingWarning(places ...string) string {
	return "whole numbers above 2^53 are rounded in " + strings.Join(places, " and ") + ", so different values may count as one, even as consensus: " +
		`keep them smaller, or compare a variable itself, which is exact, as in --finally 'least("id") == most("id")'`
}

// ShortTime is Short, but keeps three digits of a small time: with fast rates, a whole run may take 0.001.
func ShortTime(units float64) string {
	if math.Abs(units) < 0.1 {
		return significant(units)
	}
	return Short(units)
}

func formatTime(t parallel.Time) string { return ShortTime(t.Float()) }

// MostSentences is how many follow a verdict. Any others are details.
const MostSentences = 5

// Sentences tells in plain words what the verdict and the warnings do not. The lead has what matters most.
func (s *Summary) Sentences() (lead, details []string) {
	lead = []string{s.opening()}
	held, unjudged := s.conditionVerdicts()
	held = append(held, s.heldExpectations()...)
	switch {
	case s.Error != "" && s.Outputs == nil: // it may have failed before it could measure anything
		return lead, nil
	case s.Schedule != nil: // it is too short for measurements to mean anything
		lead, details = slices.Concat(lead, s.ending(), s.ScheduleSentences(), unjudged, s.recorded()), slices.Concat(s.scheduledExchanges(), held)
	default:
		adaptations, network := s.adaptation(), s.network()
		last, first := max(0, len(adaptations)-1), min(1, len(network))
		lead = slices.Concat(lead, s.ending(), unjudged, s.accuracy(), adaptations[last:], s.MeanField.sentences(), s.recorded(), network[:first], overlaySentences(s.Overlay))
		details = slices.Concat(adaptations[:last], network[first:], held, s.clock(), []string{fmt.Sprintf("An agent needed at most %s.", Plural(s.Space.Bits, "bit"))})
	}
	verdict := s.Verdict().Text
	lead = slices.DeleteFunc(lead, func(line string) bool { return strings.Contains(verdict, line) })
	count := min(len(lead), MostSentences)
	return lead[:count:count], slices.Concat(lead[count:], details)
}

func (s *Summary) opening() string {
	verb := "ran"
	if !s.Complete {
		verb = "was cut short after running"
	}
	return fmt.Sprintf("%s %s for %s of %s%s: %s, seed %d.",
		s.Protocol.Title(), verb, units(s.Time), s.Protocol.TimeName(), s.onItsClock(), Plural(s.Interactions, "interaction"), s.Seed)
}

// heldExpectations has a sentence for each expectation that held.
func (s *Summary) heldExpectations() (lines []string) {
	for _, v := range s.Expectations {
		if v.Held {
			lines = append(lines, expectationSentence(v))
		}
	}
	return lines
}

func expectationSentence(v observe.Verdict) string {
	return fmt.Sprintf("Expectation %s %s: %s.", v.Name, verdictWord(v), v.Detail)
}

func verdictWord(v observe.Verdict) string {
	switch {
	case v.Held:
		return "held"
	case v.NotJudged:
		return "was NOT JUDGED"
	}
	return "FAILED"
}

func (s *Summary) ending() []string {
	var lines []string
	if s.Stop != nil {
		lines = append(lines, s.stopSentence())
	}
	o := s.Outputs
	switch {
	case o == nil:
		return append(lines, "No agents are left.")
	case s.States != nil:
		return append(lines, fmt.Sprintf("At the end, of %s: %s.", Plural(s.Agents, "agent"), stateCounts(s.States)))
	case s.Protocol.Estimates:
		lines = append(lines, fmt.Sprintf("At the end, %s (log2 n = %.2f) estimate %s.", Plural(s.Agents, "agent"), math.Log2(float64(s.Agents)), spread(*o)))
		if s.Protocol.Note != "" {
			lines = append(lines, s.Protocol.Note)
		}
		return lines
	}
	return append(lines, fmt.Sprintf("At the end, %s output %s.", Plural(s.Agents, "agent"), spread(*o)))
}

func spread(o observe.Outputs) string {
	if o.Min == o.Max {
		return Short(o.Min)
	}
	return fmt.Sprintf("%s to %s (median %s, mean %s)", Short(o.Min), Short(o.Max), Short(o.Median), Short(o.Mean))
}

func stateCounts(states []StateCount) string {
	const shown = 12
	var parts []string
	for _, s := range states {
		if s.Agents > 0 || len(states) <= shown {
			parts = append(parts, fmt.Sprintf("%s in %s", Count(s.Agents), s.Name))
		}
	}
	if len(parts) > shown {
		parts = append(parts[:shown], "and more")
	}
	return strings.Join(parts, ", ")
}

func (s *Summary) network() []string {
	var lines []string
	if m := s.Messages; s.Exchanges != nil {
		lines = append(exchanges(s.Exchanges, m), traffic(s.Exchanges)...)
	} else if m.Delivered != m.Sent || m.Duplicated > 0 {
		lines = append(lines, fmt.Sprintf("Of %s sent and %s duplicated, %s were delivered, %s lost, %s dropped because the agent had left, and %s are in flight.",
			Plural(m.Sent, "message"), Count(m.Duplicated), Count(m.Delivered), Count(m.Lost), Count(m.Dropped), Count(m.InFlight)))
	}
	if s.Partition != nil {
		var parts []string
		for _, p := range s.Partition.Parts {
			parts = append(parts, fmt.Sprintf("%s for %s", Short(p.Median), Plural(p.Agents, "agent")))
		}
		lines = append(lines, fmt.Sprintf("At time %s the parts' medians were %s.", formatTime(s.Partition.Time), strings.Join(parts, ", ")))
	}
	return lines
}
